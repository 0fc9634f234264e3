# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A writer on a 100 MiB/s device starts 5 s after one on a 5 MiB/s device.
disk stick 5
disk ssd 100
exec 3</dev/stick 4</dev/ssd
writers slow /dev/stick 35 --size=32g &
sleep 5
writers fast /dev/ssd 30 --size=32g
wait
result fast_first_10s_mib "$(rate_mib fast 0 10)"
result fast_rate_mib "$(rate_mib fast 10 30)"
result fast_max_latency_ms "$(max_latency_ms fast 0 9999)"
result slow_max_latency_ms "$(max_latency_ms slow 0 9999)"
