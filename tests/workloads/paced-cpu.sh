# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# The whole machine's CPU time for one GiB of a copy that has filled the cache, in writes of BS_KIB.
volume cloud ext4
copy() { dd if=/dev/zero of=/mnt/file bs="${BS_KIB:=4}k" count=$(($1 * 1024 / BS_KIB)) oflag=append conv=notrunc 2>/dev/null; }
# Busy time is sampled at each tick, and idle time is measured.
idle() { awk '/^cpu / { print ($5 + $6) / 100 }' /proc/stat; }
copy 300
began=$(now) was_idle=$(idle)
copy 1024
result cpu_s "$(calc "$(now) - $began - $(idle) + $was_idle")"
