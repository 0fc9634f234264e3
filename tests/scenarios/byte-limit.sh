# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# strict_limit with max_bytes = 64 MiB on a 50 MiB/s device; then half of memory is taken away.
disk nbd 50
echo 1 >"$(bdi nbd)/strict_limit"
echo $((64 << 20)) >"$(bdi nbd)/max_bytes"
exec 3</dev/nbd
watch_backlog nbd
writers w /dev/nbd 20 --numjobs=4 --size=8g --offset_increment=8g
result peak_backlog_mib "$(peak_backlog nbd)"
result first_5s_mib "$(rate_mib w 0 5)"
result rate_mib "$(rate_mib w 5 20)"
result max_latency_ms "$(max_latency_ms w 0 9999)"
mkdir -p /tmp/hog && mount -t tmpfs -o size=90% hog /tmp/hog
fallocate -l "$(awk '/^MemTotal/ { print $2 * 512 }' /proc/meminfo)" /tmp/hog/file
result max_bytes_after_mib "$(calc "$(cat "$(bdi nbd)/max_bytes") / 1048576")"
