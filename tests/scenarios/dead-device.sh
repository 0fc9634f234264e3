# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# One device stops completing I/O under a greedy writer. A writer on a healthy 100 MiB/s device starts later.
disk gone 100
disk ssd 100
dmsetup create --noudevsync net --table '0 134217728 linear /dev/gone 0'
exec 3</dev/dm-0 4</dev/ssd
watch_backlog dm-0
dmsetup suspend --noudevsync --nolockfs net
dd if=/dev/zero of=/dev/dm-0 bs=64k 2>/dev/null &
sleep 15
writers healthy /dev/ssd 20 --size=32g
result dead_backlog_mib "$(peak_backlog dm-0)"
result healthy_rate_mib "$(rate_mib healthy 0 20)"
result healthy_max_latency_ms "$(max_latency_ms healthy 0 9999)"
