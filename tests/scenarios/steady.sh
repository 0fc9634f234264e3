# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# WRITERS greedy writers (default 10) of BS-sized writes (default 64k) on one 50 MiB/s device: smoothness, fairness, start-up.
# Start-up lasts SETTLE seconds (default 20), which must be enough to drain the first burst. The next 20 are measured.
# shellcheck source=tests/scenarios/support/window.sh
. /tests/scenarios/support/window.sh
disk hdd 50
count=${WRITERS:-10}
region=$((60000 / count))m
from=${SETTLE:-20}
to=$((from + 20))
open_window /sys/block/hdd/stat "$from" $to
writers w /dev/hdd $to --numjobs="$count" --size=$region --offset_increment=$region --bs="${BS:-64k}"
wait
result startup_max_latency_ms "$(max_latency_ms w 0 "$from")"
result rate_mib "$(rate_mib w "$from" $to)"
result device_rate_mib "$(window_mib)"
result max_latency_ms "$(max_latency_ms w "$from" 9999)"
result rate_variation_pct "$(rate_variation w "$from" $to)"
result spread "$(spread w "$from" $to)"
