# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# What wbpace-bench runs around a scenario to get the data for its plots into /out.

pauses=/sys/kernel/tracing/events/writeback/balance_dirty_pages

# The sampler forks nothing while it runs, gives way to every other task, and is no job for `wait`.
start_observing() {
	echo 'hist:keys=pause if pause > 0' >"$pauses/trigger"
	mkfifo /tmp/silence
	(
		{
			read -r pid _ </proc/self/stat
			chrt --idle -p 0 "$pid"
			until [ -e /tmp/observed ]; do
				echo /sys/kernel/debug/bdi/*
				# shellcheck disable=SC3045 # The guest's shell has it.
				read -r -t 0.23 _ <>/tmp/silence
			done
		} | chrt --idle 0 awk -f /tests/scenarios/support/backlog.awk >/tmp/backlog &
	)
}

stop_observing() {
	: >/tmp/observed
	cp /tmp/backlog /out/backlog
	cat "$pauses/hist" >/out/pauses
	{
		awk '{ print $3, $(NF - 2) }' /proc/self/mountinfo
		awk '{ split(FILENAME, path, "/"); print $1, path[4] }' /sys/block/*/dev
	} >/out/names
	for first in /tmp/*_lat.1.log; do
		[ ! -e "$first" ] || reduce_logs "${first%_lat.1.log}"
	done >/out/writers
}

# reduce_logs PREFIX: reads at most 20 writers of a group, evenly spread. An emulated awk is slow.
reduce_logs() {
	group=${1##*/}
	set -- "$1"_lat.*.log
	step=$((($# + 19) / 20)) index=0
	for log; do
		shift
		[ $((index % step)) != 0 ] || set -- "$@" "$log"
		index=$((index + 1))
	done
	awk -F, -v group="$group" -f /tests/scenarios/support/writers.awk "$@"
}
