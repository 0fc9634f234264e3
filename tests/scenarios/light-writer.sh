# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A 256 KiB/s logger beside 10 greedy writers on one 20 MiB/s device.
# shellcheck source=tests/scenarios/support/window.sh
. /tests/scenarios/support/window.sh
disk hdd 20
open_window /sys/block/hdd/stat 20 40
writers heavy /dev/hdd 40 --numjobs=10 --size=1g --offset_increment=1g &
writers light /dev/hdd 40 --offset=32g --size=1g --bs=16k --rate=256k
wait
result light_max_latency_ms "$(max_latency_ms light 0 9999)"
result light_p99_latency_ms "$(p99_latency_ms light 0 40)"
result heavy_rate_mib "$(rate_mib heavy 20 40)"
result heavy_device_rate_mib "$(calc "$(window_mib) - $(rate_mib light 20 40)")"
