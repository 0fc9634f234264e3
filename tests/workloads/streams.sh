# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Sixteen files grow at once, and are then read back one by one.
volume hdd ext4
timed job w --directory=/mnt --numjobs=16 --size=64m
result max_latency_ms "$(max_latency_ms w 0 9999)"
echo 3 >/proc/sys/vm/drop_caches
started=$(now)
cat /mnt/w.* >/dev/null
result read_s "$(calc "$(now) - $started")"
