# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Until the script ends, logs to /out/trace twice a second how wbpace treats each device that has a backlog.
# It forks nothing while it runs, and is no job for `wait`.

trace_device() {
	read -r value <"$1/backlog" && [ "$value" != 0 ] || return 0
	line=${1%/wbpace}
	line="$uptime ${line##*/}"
	for attribute in treatment reason bound backlog limit bandwidth; do
		read -r value <"$1/$attribute" || value=
		line="$line ${value:--}"
	done
	echo "$line"
}

trace_devices() {
	echo uptime bdi treatment reason bound backlog limit bandwidth
	until [ -e /tmp/traced ]; do
		read -r uptime _ </proc/uptime
		for directory in /sys/class/bdi/*/wbpace; do trace_device "$directory"; done
		# shellcheck disable=SC3045 # The guest's shell has it.
		read -r -t 0.5 _ <>/tmp/trace-silence
	done
}

mkfifo /tmp/trace-silence
(trace_devices >/out/trace 2>/dev/null &)
trap ': >/tmp/traced' EXIT
