# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A cgroup with io.max = 6 MiB/s and an unlimited neighbour, on ext4 on a 30 MiB/s device.
# shellcheck source=tests/scenarios/support/common.sh
. /tests/scenarios/support/common.sh
filesystem ext4 30
cgroups limited free
echo "$(cat /sys/block/hdd/dev) wbps=$(($(scaled 6) << 20))" >/sys/fs/cgroup/limited/io.max || fail "io.max refused"
# Each file exceeds the dirty limit, so that rewriting it is never free.
size=$(memory_mib 25)m
(enter limited && job limited --filename=/mnt/limited --size="$size" --time_based --runtime=20) &
limited=$!
(enter free && job free --filename=/mnt/free --size="$size" --time_based --runtime=20) &
free=$!
sleep 5
start=$(mark hdd)
sleep 15
result device_rate_mib "$(device_mib "$start" "$(mark hdd)")"
result limited_backlog_mib "$(awk '/^file_(dirty|writeback) / { sum += $2 } END { print sum / 1048576 }' \
	/sys/fs/cgroup/limited/memory.stat)"
must wait "$limited"
must wait "$free"
result limited_rate_mib "$(rate_mib limited 5 20)"
result free_rate_mib "$(rate_mib free 5 20)"
result free_max_latency_ms "$(max_latency_ms free 0 9999)"
