# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A container with 128 MiB of memory, most of it in use, writes 1 GiB.
volume cloud ext4
cd /sys/fs/cgroup && echo '+io +memory' >cgroup.subtree_control && mkdir box && cd / || exit 1
echo 128M >/sys/fs/cgroup/box/memory.max
timed sh -c "echo \$\$ >/sys/fs/cgroup/box/cgroup.procs; dd if=/dev/zero of=/tmp/heap bs=1M count=80
	dd if=/dev/zero of=/mnt/file bs=1M count=${SIZE:-1024}; true" 2>/dev/null
result kills "$(awk '$1 == "oom_kill" { print $2 }' /sys/fs/cgroup/box/memory.events)"
