# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox disable=SC2034,SC2154 # the files of lib share their variables
# Programs that dirty pages.

writers=0

# writer [-g GROUP] [-r RULE] [-w WRAPPER] NAME [OPTION...]: starts "wbpace-testtool write" in the
# background, in a file or 2 GiB of its own, and sets $pid. RULE holds before its first write.
writer() {
	local in='' rule='' wrapper='' file self
	while :; do
		case $1 in -g) in=$2 ;; -r) rule=$2 ;; -w) wrapper=$2 ;; *) break ;; esac
		shift 2
	done
	file=$(place "$1" "file$writers")
	shift
	writers=$((writers + 1))
	case $file in /dev/*) set -- --skip $((writers * 8)) "$@" ;; esac
	(
		read -r self _ </proc/self/stat
		[ -z "$in" ] || join "$in"
		[ -z "$rule" ] || echo "pid $self $rule" >"$rules"
		# shellcheck disable=SC2086 # the wrapper is a command with options
		exec $wrapper wbpace-testtool write "$file" --region $((256 * MiB)) "$@" >"$scratch/writer.$self"
	) &
	pid=$!
}

# finish PID: waits for a writer; sets $written, $elapsed_ms, $worst_ms, $sleeps and $refusals.
finish() {
	wait "$1"
	read -r written elapsed_ms worst_ms sleeps refusals <"$scratch/writer.$1"
	elapsed_ms=$((elapsed_ms / 1000))
	worst_ms=$((worst_ms / 1000))
}

# burst NAME MIB [OPTION...]: writes so much and waits; sets what finish sets.
burst() {
	local name=$1 total=$(($2 * MiB))
	shift 2
	writer "$name" --total $total "$@"
	finish "$pid"
}

# run_fio OPTION...: errors appear on standard error.
run_fio() {
	fio --eta=never --output-format=terse --output=/dev/null --thread --clocksource=clock_gettime \
		--disk_util=0 --fallocate=none --bs=64k "$@"
}

# Every 4 KiB carry their block's offset and a mark that no earlier test has used.
marked_fio() {
	local name=$1 size=$2 mark
	shift 2
	read -r mark <"$scratch/mark.$name"
	run_fio --name=marked --filename="$(place "$name" marked)" --size="${size}m" --verify=pattern \
		--verify_pattern="$mark%o" --verify_interval=4k --verify_state_save=0 --verify_fatal=1 "$@"
}

# write_marked NAME MIB [FIO_OPTION...]
write_marked() {
	printf '0x%08x\n' $((0x10000000 + $(now))) >"$scratch/mark.$1"
	marked_fio "$@" --rw=write --do_verify=0 --invalidate=0
}

# verify_marked NAME MIB: after a remount. Allowed to create, fio would write a short file anew.
verify_marked() {
	remount "$1"
	verdict "fio verifies $2 MiB on $1 after a remount" marked_fio "$1" "$2" --rw=read --allow_file_create=0
}
