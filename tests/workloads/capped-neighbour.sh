# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A cgroup under a low io.max writes first. Half a minute later another saves 200 MiB to the same disk.
volume cloud ext4
cd /sys/fs/cgroup && echo '+io +memory' >cgroup.subtree_control && mkdir capped free && cd / || exit 1
echo "$(cat "/sys/block/$DISK/dev") wbps=${CAP:-1048576}" >/sys/fs/cgroup/capped/io.max
sh -c 'echo $$ >/sys/fs/cgroup/capped/cgroup.procs; exec dd if=/dev/zero of=/mnt/capped bs=64k count=1000' 2>/dev/null &
sleep 30
echo $$ >/sys/fs/cgroup/free/cgroup.procs
started=$(now)
job w --filename=/mnt/free --size=200m --runtime=120
result save_s "$(calc "$(now) - $started")"
result max_latency_ms "$(max_latency_ms w 0 9999)"
