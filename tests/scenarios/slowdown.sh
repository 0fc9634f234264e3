# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Four writers; at second 20 the device drops from 100 to 10 MiB/s, as an SSD does when its cache fills.
disk quick 100
disk slow 10
dmsetup create --noudevsync ssd --table '0 134217728 linear /dev/quick 0'
exec 3</dev/dm-0
writers w /dev/dm-0 60 --numjobs=4 --size=8g --offset_increment=8g &
sleep 20
dmsetup reload ssd --table '0 134217728 linear /dev/slow 0'
dmsetup resume --noudevsync --nolockfs ssd
wait
result max_latency_ms "$(max_latency_ms w 20 9999)"
result rate_variation_pct "$(rate_variation w 25 60)"
result rate_mib "$(rate_mib w 25 60)"
