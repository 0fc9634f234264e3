# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox disable=SC2034,SC2154 # the files of lib share their variables
# Tracepoints and probes.

tracing=/sys/kernel/tracing

# trace_for SECONDS EVENT...: records events of the writeback system.
trace_for() {
	local seconds=$1 event
	shift
	defer ": >$tracing/set_event"
	: >$tracing/trace
	for event; do echo 1 >"$tracing/events/writeback/$event/enable"; done
	sleep "$seconds"
	for event; do echo 0 >"$tracing/events/writeback/$event/enable"; done
	cat $tracing/trace >"$scratch/trace"
}

# traced count|sum|mean|max EVENT FIELD: of the last recording.
traced() {
	awk -v want="$1" -v event=" $2: " -v key=" $3=" '
		index($0, event) {
			# Linux 6.12 has other names for these.
			gsub(/ bdi_dirty=/, " wb_dirty=")
			gsub(/ bdi_setpoint=/, " wb_setpoint=")
			value = substr($0, index($0, key) + length(key)) + 0
			r["count"]++
			r["sum"] += value
			if (value > r["max"]) r["max"] = value
		}
		END {
			if (r["count"]) r["mean"] = r["sum"] / r["count"]
			printf "%.0f\n", r[want]
		}' "$scratch/trace"
}

# probe FUNCTION: counts its calls. Fails if it cannot be probed, as when it is inlined.
probe() {
	{ echo "p:calls/$1 $1" >>$tracing/kprobe_events; } 2>/dev/null || return
	defer "echo 0 >$tracing/events/calls/$1/enable; echo -:calls/$1 >>$tracing/kprobe_events"
	echo 1 >"$tracing/events/calls/$1/enable"
}

calls() { field $tracing/kprobe_profile "$1"; }
