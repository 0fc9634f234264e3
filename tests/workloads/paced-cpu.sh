# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# The whole machine's CPU time for one GiB of a copy that has filled the cache, in writes of BS_KIB.
volume cloud ext4
copy() { dd if=/dev/zero of=/mnt/file bs="${BS_KIB:=4}k" count=$(($1 * 1024 / BS_KIB)) oflag=append conv=notrunc 2>/dev/null; }
# The scheduler's sum over all tasks. /proc/stat is sampled at each tick, and short sleeps distort that.
echo 1 >/proc/sys/kernel/sched_schedstats
busy() { awk '/^cpu0 / { printf "%.6f", $8 / 1e9 }' /proc/schedstat; }
copy 300
before=$(busy)
copy 1024
result cpu_s "$(calc "$(busy) - $before")"
