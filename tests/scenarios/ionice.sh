# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A writer of the idle I/O class beside a normal one on a 30 MiB/s device, and alone after second 15.
# shellcheck source=tests/scenarios/support/common.sh
. /tests/scenarios/support/common.sh
disk hdd 30
exec 3</dev/hdd
(
	read -r pid _ </proc/self/stat
	must ionice -c3 -p "$pid"
	writers idle /dev/hdd 25 --offset=32g --size=16g
) &
idle=$!
must writers normal /dev/hdd 15 --size=16g
must wait "$idle"
yielding=$(rate_mib idle 5 15)
result idle_share_pct "$(calc "100 * $yielding / ($yielding + $(rate_mib normal 5 15))")"
result idle_max_latency_ms "$(max_latency_ms idle 0 9999)"
result idle_alone_rate_mib "$(rate_mib idle 18 25)"
