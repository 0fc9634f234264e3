# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Throughput counted at the device. While an absorbed burst drains, its writers get less than the device takes.

# open_window FILE FROM TO: reads a disk's stat or a cgroup's io.stat that many seconds from now. `wait` waits for it.
# Nothing is forked in between, which would show in the worst write.
open_window() {
	: >/tmp/window
	for edge in "$2" "$3"; do
		{
			sleep "$edge"
			read -r uptime _ </proc/uptime
			read -r counters <"$1"
			echo "$uptime $counters" >>/tmp/window
		} &
	done
}

# window_mib: MiB per second written between the two readings.
window_mib() {
	awk '{ time[NR] = $1; mib[NR] = sub(/.* wbytes=/, "") ? $1 / 1048576 : $8 / 2048 }
		END { printf "%.2f", (mib[2] - mib[1]) / (time[2] - time[1]) }' /tmp/window
}
