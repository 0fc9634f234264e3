# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox disable=SC2034,SC2154 # the files of lib share their variables
# Repeating a step beside throttled writers whose data is verified.

# Slow disks keep the writers in the throttle, and leave the CPUs to what races with them.
two_busy_disks() {
	dirty_limit 8
	null_disk greedy 4
	fs_disk disk "$(count 10 2)"
	writer greedy --threads 2
	greedy=$pid
	await 60 backlog_above greedy $((2 * MiB))
}

still_throttled() {
	watch_backlog greedy 1
	at_most "afterwards, peak backlog, KiB" "$peak" $((10 * MiB))
	await 20 progress_above "$greedy" $(($(progress "$greedy") + MiB))
}

# repeat TIMES COMMAND...: COMMAND gets the round's number as its last argument.
repeat() {
	local times=$1 round=0
	shift
	while [ $round -lt "$times" ]; do
		round=$((round + 1))
		"$@" $round
	done
	note "$round rounds of $*"
}

# beside_writers TIMES COMMAND...: fio writes and verifies until COMMAND has run so often.
beside_writers() {
	local steps
	(
		wait_for_fio
		repeat "$@"
	) &
	steps=$!
	while :; do
		write_marked disk 12
		verify_marked disk 12
		! gone $steps || break
	done
	wait $steps
	still_throttled
}

wait_for_fio() { await 120 test -s /mnt/disk/marked; }

# Reads every file of every device for the rest of the test. Files vanish under it.
keep_reading() {
	local file
	while :; do
		for file in /sys/class/bdi/*/wbpace/* /sys/class/bdi/*/m??_bytes $rules; do
			read -r _ <"$file" || true
		done
		sleep 0.2
	done 2>/dev/null &
}
