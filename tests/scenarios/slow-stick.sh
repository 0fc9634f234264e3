# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Copy 600 MiB to a 10 MiB/s device, then flush: how long after "done" is it safe to unplug?
disk stick 10
exec 3</dev/stick # The last close of a block device would flush it.
watch_backlog stick
start=$(now)
dd if=/dev/zero of=/dev/stick bs=64k count=9600 2>/dev/null
copied=$(now)
dd if=/dev/null of=/dev/stick conv=notrunc,fsync 2>/dev/null
result flush_s "$(calc "$(now) - $copied")"
result total_s "$(calc "$(now) - $start")"
result peak_backlog_mib "$(peak_backlog stick)"
