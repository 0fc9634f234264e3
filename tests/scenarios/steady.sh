# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# WRITERS greedy writers (default 10) of BS-sized writes (default 64k) on one 50 MiB/s device: smoothness, fairness, start-up.
disk hdd 50
count=${WRITERS:-10}
region=$((60000 / count))m
writers w /dev/hdd 40 --numjobs="$count" --size=$region --offset_increment=$region --bs="${BS:-64k}"
result startup_max_latency_ms "$(max_latency_ms w 0 20)"
result rate_mib "$(rate_mib w 20 40)"
result max_latency_ms "$(max_latency_ms w 20 9999)"
result rate_variation_pct "$(rate_variation w 20 40)"
result spread "$(spread w 20 40)"
