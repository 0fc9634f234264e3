# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A backup limited to 1 MiB/s writes 64 MiB at a time. A snapshot freezes the filesystem, then the backup is paused.
volume cloud ext4
mkdir /sys/fs/cgroup/backup
[ "$POLICY" = kernel ] || wbpace limit --cgroup /backup --rate 1M >/dev/null || exit 1
sh -c 'echo $$ >/sys/fs/cgroup/backup/cgroup.procs; exec dd if=/dev/zero of=/mnt/file bs=64M count=4' 2>/dev/null &
sleep 3
started=$(now)
fsfreeze --freeze /mnt
result fsfreeze_s "$(calc "$(now) - $started")"
fsfreeze --unfreeze /mnt
sleep 3
started=$(now)
echo 1 >/sys/fs/cgroup/backup/cgroup.freeze
until grep -q 'frozen 1' /sys/fs/cgroup/backup/cgroup.events; do sleep 0.1; done
result pause_s "$(calc "$(now) - $started")"
