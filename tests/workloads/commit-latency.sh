# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A service appends a synced record twenty times a second while a backup fills its disk.
volume cloud ext4
job log --filename=/mnt/log --size=64m --bs=4k --sync=dsync --rate_iops=20 --runtime=600 &
sleep 3
began=$(now)
job w --filename=/mnt/backup --size="${SIZE:-700}m" --bs=1m --end_fsync=1
result copy_s "$(calc "$(now) - $began")"
killall fio && wait
entries log 3 9999 | cut -d, -f2 | sort -n >/tmp/nanos
result mean_ms "$(awk '{ sum += $1 } END { printf "%.1f", sum / NR / 1e6 }' /tmp/nanos)"
result worst_ms "$(awk 'END { printf "%.1f", $1 / 1e6 }' /tmp/nanos)"
