# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# Time that wraps or stands idle, every way to dirty a page, and too little memory.
# Takes: 160 s
# Guest: CLOCK=virtual MEM=1G

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

# One device for each policy, each bounded by 8 MiB.
three_policies() {
	local name
	for name in classic threshold adaptive; do
		null_disk $name 5
		knob $name wbpace/policy $name
		cap $name 8
	done
}

# all_three_flow SECONDS
all_three_flow() {
	local name one pids=''
	for name in classic threshold adaptive; do
		writer $name --seconds "$1"
		pids="$pids $name:$pid"
	done
	for one in $pids; do
		finish "${one#*:}"
		between "${one%:*}: written, KiB" "$written" $(($(delivered 5) * $1 * 8 / 10)) $(($(delivered 5) * $1 + 9 * MiB))
		at_most "${one%:*}: worst write, ms" "$worst_ms" 1000
	done
}

# The low 32 bits of jiffies wrap 300 s after boot.
jiffies_wrap() {
	[ "$(now)" -lt 280000 ] || skip "the guest has been up for too long"
	sleep $((290 - $(now) / 1000))
	three_policies
	all_three_flow 20
}

long_idle_time() {
	three_policies
	all_three_flow 8
	sleep "$(count 1800 90000)"
	all_three_flow 8
}

short_lived_processes() {
	local block=0
	while [ $block -lt 256 ]; do
		dd if=/dev/zero of=/dev/disk bs=96k count=1 seek=$block status=none
		block=$((block + 1))
	done
}

# dirty_by WAY: 24 MiB.
dirty_by() {
	case $1 in
	mmap | io_uring) write_marked disk 24 --ioengine="$1" --iodepth=8 ;;
	splice | copy-range | nowait) burst disk 24 --method "$1" ;;
	truncate) burst disk 24 --method truncate --region $((4 * MiB)) ;;
	large-folios) burst disk 24 --block $((2 * MiB)) ;;
	processes) short_lived_processes ;;
	esac
}

# paced WAY FILESYSTEM: beside a plain writer, within a limit of 8 MiB. A fair half takes 5 s.
# One fault or write can dirty a folio of 2 MiB.
paced() {
	local plain start
	[ "$1" != nowait ] || bind_every_writer
	if [ "$2" = raw ]; then null_disk disk 10; else fs_disk disk 10 "$2"; fi
	dirty_limit 8
	writer disk
	plain=$pid
	sleep 3
	start=$(now)
	mark "$plain"
	watch_backlog_during disk dirty_by "$1"
	at_most "peak backlog, KiB" "$peak" $((12 * MiB))
	# fio writes and syncs a file once before it maps it.
	at_most "time for 24 MiB, ms" $(($(now) - start)) "$([ "$1" = mmap ] && echo 40000 || echo 20000)"
	# Under threshold a newcomer goes first, until its part of the recent dirtying has grown.
	at_least "the plain writer, KiB/s" "$(rate "$plain")" $(($(delivered 10) / $([ "$policy" = threshold ] && echo 32 || echo 8)))
	case $1 in
	nowait)
		at_most "writes that slept" "$sleeps" 0
		at_least "writes that got EAGAIN" "$refusals" 1
		;;
	mmap | io_uring)
		stop "$plain"
		verify_marked disk 24
		;;
	esac
}

tight_memory_max() {
	cgroup_writeback
	group tight
	echo 24M >$cgroups/test/tight/memory.max
	fs_disk disk 10
	for _ in 1 2 3 4; do writer -g tight disk; done
	sleep 5
	measure 5 disk
	at_most "OOM kills" "$(field $cgroups/test/tight/memory.events oom_kill)" 0
	at_least "reclaims at the limit" "$(field $cgroups/test/tight/memory.events max)" 1
	busy disk 10 50
}

failslab=/sys/kernel/debug/failslab

# Fails every allocation that is made below one of the module's functions.
fail_allocations() {
	grep ' [tT] .*\[wbpace\]' /proc/kallsyms | cut -d' ' -f1 | sort >"$scratch/text"
	defer_release "echo 0 >$failslab/probability"
	echo "0x$(head -n 1 "$scratch/text")" >$failslab/require-start
	echo "0x$(tail -n 1 "$scratch/text")" >$failslab/require-end
	echo 32 >$failslab/stacktrace-depth
	echo N >$failslab/ignore-gfp-wait
	echo 0 >$failslab/verbose
	echo 1000000000 >$failslab/times
	echo 100 >$failslab/probability
}

allocations_fail() {
	[ -e $failslab/require-start ] || skip "the kernel has no failslab with a stack filter; make test-debug has"
	expect_no_leak
	dirty_limit 16
	cgroup_writeback
	group late
	fail_allocations
	fs_disk disk 10
	writer -g late disk
	sleep 5
	mark disk
	holds_at disk 3 $((16 * MiB))
	busy disk 10 50
	at_most "failures left to inject" "$(cat $failslab/times)" 999999999
	same "a new rule" "$(wbpace-testtool put $rules "pid $pid rate=1048576")" ENOMEM
	echo 0 >$failslab/probability
	sleep 5
	mark disk
	holds_at disk 3 $((16 * MiB))
	busy disk 10 90
}

time_limit=400
add adaptive jiffies_wrap
time_limit=$(count 2000 91000)
add adaptive long_idle_time
time_limit=240
add any paced mmap ext4
add any paced splice ext4
add any paced copy-range ext4
add any paced io_uring xfs
add any paced nowait xfs
add any paced large-folios xfs
add any paced truncate ext4
add classic,adaptive paced processes raw
add any tight_memory_max
add any allocations_fail
run_tests
