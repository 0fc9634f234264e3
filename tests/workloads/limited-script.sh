# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A script limited to 1 MiB/s runs fifty short commands that write 2 MiB each. It should take 100 s.
volume cloud xfs
mkdir /sys/fs/cgroup/script
[ "$POLICY" = kernel ] || wbpace limit --cgroup /script --rate 1M >/dev/null || exit 1
echo $$ >/sys/fs/cgroup/script/cgroup.procs
started=$(now)
for n in $(seq 50); do dd if=/dev/zero of="/mnt/$n" bs=2M count=1 2>/dev/null; done
result work_s "$(calc "$(now) - $started")"
