# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A 128 MiB burst to a 200 MiB/s device that was in use a moment ago: the page cache should absorb it.
disk ssd 200
exec 3</dev/ssd
dd if=/dev/zero of=/dev/ssd bs=64k count=16384 conv=fsync 2>/dev/null
sleep 5
start=$(now)
dd if=/dev/zero of=/dev/ssd bs=64k count=2048 seek=32768 2>/dev/null
result burst_s "$(calc "$(now) - $start")"
