# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox disable=SC2034,SC2154 # the files of lib share their variables
# Measurements. They come from the kernel's counters and not from wbpace's, which are under test.

stats() { local id && read -r id <"$scratch/bdi.$1" && echo "/sys/kernel/debug/bdi/$id/stats"; }

# field FILE KEY: the number in a line "KEY NUMBER".
field() {
	local key value
	while read -r key value _; do
		[ "$key" = "$2" ] || continue
		echo "$value"
		return
	done <"$1"
	echo "$1 has no $2" >&2
	return 1
}

# bdi_stat NAME KEY
bdi_stat() { field "$(stats "$1")" "$2:"; }

backlog() { echo $(($(bdi_stat "$1" BdiWriteback) + $(bdi_stat "$1" BdiReclaimable))); }

backlog_above() { [ "$(backlog "$1")" -gt "$2" ]; }

# watch_backlog NAME SECONDS: sets $least, $mean and $peak.
watch_backlog() {
	wbpace-testtool watch "$(stats "$1")" BdiWriteback BdiReclaimable --seconds "$2" >"$scratch/watched"
	read -r least mean peak <"$scratch/watched"
}

# watch_backlog_during NAME COMMAND...: the same, for as long as COMMAND runs.
watch_backlog_during() {
	local watcher
	rm -f "$scratch/enough"
	wbpace-testtool watch "$(stats "$1")" BdiWriteback BdiReclaimable --until "$scratch/enough" >"$scratch/watched" &
	watcher=$!
	shift
	"$@"
	: >"$scratch/enough"
	wait $watcher
	read -r least mean peak <"$scratch/watched"
}

# holds_at NAME SECONDS LIMIT: the backlog uses a limit and stays within it. A task is throttled
# after it has dirtied, so the peak may be a few writes above.
holds_at() {
	watch_backlog "$1" "$2"
	at_most "peak backlog, KiB" "$peak" $(($3 + 512))
	at_least "mean backlog, KiB" "$mean" $(($3 / 3))
}

# progress PID|NAME: KiB that a process or a device has written.
progress() {
	case $1 in
	*[!0-9]*) bdi_stat "$1" BdiWritten ;;
	*) echo $(($(field "/proc/$1/io" wchar:) / 1024)) ;;
	esac
}

progress_above() { [ "$(progress "$1")" -gt "$2" ]; }

# written_since NAME KIB BEFORE: KIB, read after the device's progress was BEFORE, lies between that and
# its progress now, however long the readings took. The kernel's figure lags by a batch for each CPU.
written_since() { between "written, KiB" "$2" "$3" $(($(progress "$1") + 256)); }

# mark PID|NAME...: starts a measurement. "rate PID|NAME" gives KiB/s since then.
mark() { for _subject; do echo "$(finely "$_subject") $(now)" >"$scratch/since.$_subject"; done; }

# finely PID|NAME: as progress, but from the block layer for a null disk. A filesystem reports
# completions several MiB at a time.
finely() {
	local sectors
	if [ -e "$scratch/speed.$1" ]; then
		read -r _ _ _ _ _ _ sectors _ <"/sys/block/$1/stat"
		echo $((sectors / 2))
	else
		progress "$1"
	fi
}

rate() {
	local before start
	read -r before start <"$scratch/since.$1"
	echo $((($(finely "$1") - before) * 1000 / ($(now) - start)))
}

# measure SECONDS PID|NAME...
measure() {
	local seconds=$1
	shift
	mark "$@"
	sleep "$seconds"
}

# busy NAME MIB_PER_S PERCENT: since its mark, a null disk has written that much of what it can.
busy() { at_least "written to $1, KiB/s" "$(rate "$1")" $(($(delivered "$2") * $3 / 100)); }

# time_to_die PID: ms from SIGKILL until the process has gone.
time_to_die() {
	local start
	start=$(now)
	kill -KILL "$1"
	await 30 gone "$1" >&2
	echo $(($(now) - start))
}
