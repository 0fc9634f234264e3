# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# The vm.dirty_* sysctls, the stock bdi files and memory cgroups: each test fails if its knob is
# ignored, and changes it under load where it can.
# Takes: 180 s
# Guest: CLOCK=virtual MEM=1G

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

dirty_bytes() {
	distant_time_bound
	dirty_limit 32
	null_disk disk 10
	writer disk
	sleep 4
	holds_at disk 3 $((32 * MiB))
	dirty_limit 12
	sleep 4
	holds_at disk 3 $((12 * MiB))
}

# The limit moves a little with free memory.
dirty_ratio() {
	distant_time_bound
	null_disk disk 10
	vm background_ratio 1
	vm ratio 5
	writer disk
	sleep 4
	holds_at disk 3 $(($(bdi_stat disk DirtyThresh) * 21 / 20))
	vm ratio 2
	sleep 4
	holds_at disk 3 $(($(bdi_stat disk DirtyThresh) * 21 / 20))
}

# background bytes|ratio HIGH LOW: 16 MiB stay in memory below the threshold, and not above it.
background() {
	[ "$policy" = kernel ] || echo 0 >$parameters/backlog_ms
	vm writeback_centisecs 60000
	vm "background_$1" "$2"
	null_disk disk 20
	burst disk 16
	sleep 3
	at_least "backlog below the threshold, KiB" "$(backlog disk)" $((15 * MiB))
	vm "background_$1" "$3"
	burst disk 8
	sleep 3
	at_most "backlog above the threshold, KiB" "$(backlog disk)" $(($(bdi_stat disk BackgroundThresh) + 512))
}

# periodic expire|writeback: old data waits for the longer of the two intervals.
periodic() {
	vm expire_centisecs 100
	vm writeback_centisecs 100
	vm "$1_centisecs" 60000
	null_disk disk 10
	burst disk 1
	sleep 6
	at_least "backlog with a long interval, KiB" "$(backlog disk)" 768
	vm "$1_centisecs" 100
	sleep 4
	at_most "backlog with a short interval, KiB" "$(backlog disk)" 128
}

# maximum FILE QUARTER EIGHTH: the values for those parts of 64 MiB.
maximum() {
	distant_time_bound
	dirty_limit 64
	null_disk disk 10
	knob disk strict_limit 1
	knob disk "$1" "$2"
	writer disk
	watch_backlog disk 8
	at_most "peak backlog from the start, KiB" "$peak" $((16 * MiB + 512))
	holds_at disk 2 $((16 * MiB))
	knob disk "$1" "$3"
	sleep 3
	mark disk
	holds_at disk 3 $((8 * MiB))
	busy disk 10 80
}

# 32 MiB are far above the device's share, and below where the machine starts to throttle.
strict_limit() {
	dirty_limit 64
	null_disk lax 10
	null_disk strict 10
	knob lax max_ratio 10
	knob strict max_ratio 10
	knob strict strict_limit 1
	watch_backlog_during strict burst strict 32
	at_most "peak backlog with strict_limit, KiB" "$peak" $((7 * MiB))
	sync "/dev/strict"
	watch_backlog_during lax burst lax 32
	if [ "$policy" = adaptive ]; then
		at_most "peak backlog without, KiB" "$peak" $((7 * MiB))
	else
		at_least "peak backlog without, KiB" "$peak" $((24 * MiB))
	fi
}

# minimum FILE HALF: beside a faster device, a slow one has a small share until half is kept for it.
minimum() {
	bind_every_writer
	dirty_limit 128
	null_disk quick 10
	null_disk slow 2
	knob quick strict_limit 1
	knob slow strict_limit 1
	writer quick
	sleep 3
	writer slow
	sleep 6
	watch_backlog slow 1
	at_most "mean backlog without a minimum, KiB" "$mean" $((22 * MiB))
	knob slow "$1" "$2"
	sleep 4
	watch_backlog slow 1
	at_least "mean backlog with it, KiB" "$mean" $((28 * MiB))
}

# The cgroup may dirty 20% of its own memory, far less than the machine may.
memory_cgroup() {
	distant_time_bound
	cgroup_writeback
	group small
	echo 120M >$cgroups/test/small/memory.max
	fs_disk disk 10
	writer -g small disk
	sleep 6
	holds_at disk 3 $((25 * MiB))
	echo 60M >$cgroups/test/small/memory.max
	sleep 6
	mark disk
	holds_at disk 3 $((13 * MiB))
	busy disk 10 70
}

# The kernel forgets a cgroup's smoothed limit when memory.max changes. No tick may bring it back, in
# whatever part of one the change falls.
a_lowered_memory_max_holds_at_once() {
	local pause
	! grep -q bdi_setpoint $tracing/events/writeback/balance_dirty_pages/format || skip "this kernel's event does not carry the limit"
	cgroup_writeback
	group small
	fs_disk disk 10
	echo 60M >$cgroups/test/small/memory.max
	writer -g small disk
	sleep 3
	for pause in 0.41 0.43 0.45 0.47 0.49 0.51 0.53 0.55 0.57 0.59; do
		echo 70M >$cgroups/test/small/memory.max
		sleep $pause
		echo 60M >$cgroups/test/small/memory.max
		sleep 0.3
		trace_for 0.3 balance_dirty_pages
		between "traced limit, KiB" $(($(traced max balance_dirty_pages limit) * page_kib)) $((8 * MiB)) $((12 * MiB))
	done
}

bytes_stay_bytes() {
	local dir
	distant_time_bound
	null_disk disk 10
	dir=$(bdi disk)
	cap disk 16
	knob disk min_bytes 5000000
	defer "rm -f /tmp/hog"
	fallocate -l "$(($(field /proc/meminfo MemTotal:) / 2))K" /tmp/hog
	reads "$dir/max_bytes" $((16 << 20))
	reads "$dir/min_bytes" 5000000
	writer disk
	sleep 8
	watch_backlog disk 3
	between "mean backlog with half the memory, KiB" "$mean" $((9 * MiB)) $((16 * MiB))
	at_most "its peak, KiB" "$peak" $((16 * MiB))
}

bytes_and_ratios() {
	local dir
	dirty_limit 64
	null_disk disk 10
	dir=$(bdi disk)
	knob disk max_bytes $((1 << 40))
	reads "$dir/max_bytes" $((1 << 40))
	knob disk max_bytes $((32 << 20))
	knob disk min_bytes $((8 << 20))
	dirty_limit 128
	reads "$dir/max_bytes" $((32 << 20))
	reads "$dir/min_bytes" $((8 << 20))
	same "a minimum above the maximum" "$(wbpace-testtool put "$dir/min_bytes" $((33 << 20)))" EINVAL
	same "a maximum below the minimum" "$(wbpace-testtool put "$dir/max_bytes" $((7 << 20)))" EINVAL
	knob disk max_ratio 50
	reads "$dir/max_bytes" $((64 << 20))
	reads "$dir/min_bytes" $((8 << 20))
	knob disk min_ratio_fine 125000
	dirty_limit 64
	reads "$dir/max_bytes" $((32 << 20))
	reads "$dir/min_bytes" $((8 << 20))
}

nearest_ratio_after_unloading() {
	dirty_limit 64
	null_disk disk 10
	knob disk max_bytes $((32 << 20))
	knob disk min_bytes $((16 << 20))
	dirty_limit 128
	use kernel
	near max_ratio_fine "$(cat "$(bdi disk)/max_ratio_fine")" 250000 1
	near min_ratio_fine "$(cat "$(bdi disk)/min_ratio_fine")" 125000 1
	knob disk max_bytes $((64 << 20))
	reads "$(bdi disk)/max_ratio" 50
}

# The minimum is 0 as a ratio when it is written, and a quarter of the limit when its device goes.
a_removed_device_reserves_nothing() {
	dirty_limit $((15 << 20))
	modprobe loop max_loop=1
	echo $((4 << 20)) >/sys/block/loop0/bdi/min_bytes
	dirty_limit 16
	remove_driver loop
	null_disk disk 10
	same "taking nearly all as a minimum" "$(wbpace-testtool put "$(bdi disk)/min_ratio" 99)" ok
}

add every dirty_bytes
add any dirty_ratio
add every background bytes $((32 << 20)) $((4 << 20))
add any background ratio 8 1
add any periodic expire
add any periodic writeback
add every maximum max_bytes $((16 << 20)) $((8 << 20))
add any maximum max_ratio 25 12
add any maximum max_ratio_fine 250000 125000
add any strict_limit
add any minimum min_bytes $((64 << 20))
add any minimum min_ratio 50
add any minimum min_ratio_fine 500000
add every memory_cgroup
add classic a_lowered_memory_max_holds_at_once
add any bytes_stay_bytes
add adaptive bytes_and_ratios
add adaptive nearest_ratio_after_unloading
add adaptive a_removed_device_reserves_nothing
run_tests
