# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Ends a scenario. Writers that were killed leave zeros, which would pass for short writes.
grep -qx 'oom_kill 0' /proc/vmstat || {
	echo "scenario: the guest ran out of memory" >&2
	exit 1
}
