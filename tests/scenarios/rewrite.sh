# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# The same 128 MiB rewritten again and again on a 20 MiB/s device. A small backlog has its price here.
disk hdd 20
exec 3</dev/hdd
start=$(now)
for _ in 1 2 3 4 5; do
	dd if=/dev/zero of=/dev/hdd bs=64k count=2048 2>/dev/null
done
result rewrite_s "$(calc "$(now) - $start")"
