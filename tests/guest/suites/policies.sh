# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# What adaptive claims of its time bound, and what threshold claims. Adaptive runs with the default
# sysctls, which alone would allow a backlog of some 150 MiB. Whom the bound holds back is in scope.sh.
# Takes: 400 s
# Guest: CLOCK=virtual MEM=1G

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

# bounded_in_time NAME MIB_PER_S MS: the backlog settles at three quarters of the bound.
bounded_in_time() {
	local bound=$(($(delivered "$2") * $3 / 1000))
	mark "$1"
	watch_backlog "$1" 3
	near "mean backlog of $1, KiB" "$mean" $((bound * 3 / 4)) 25
	at_most "its peak, KiB" "$peak" $((bound * 11 / 10))
	busy "$1" "$2" 95
}

# measured_at NAME MIB_PER_S PERCENT
measured_at() { near "bandwidth of $1, KiB/s" $(($(shows "$1" bandwidth) / 1024)) "$(delivered "$2")" "$3"; }

# backlog_follows_speed MIB_PER_S
backlog_follows_speed() {
	bind_every_writer
	null_disk disk "$1"
	writer disk
	sleep 2
	measured_at disk "$1" 20
	sleep 8
	bounded_in_time disk "$1" 2000
	measured_at disk "$1" 10
	reads "$(bdi disk)/wbpace/bound" backlog
}

# flush_is_short FILESYSTEM MIB_PER_S
flush_is_short() {
	local start
	bind_every_writer
	fs_disk disk "$2" "$1"
	sync -f /mnt/disk
	burst disk 96
	start=$(now)
	sync -f /mnt/disk
	at_most "flush after a copy of 96 MiB, ms" $(($(now) - start)) 3000
}

backlog_is_bounded_across_cgroups() {
	local name
	bind_every_writer
	cgroup_writeback
	group a b c d
	fs_disk disk 10
	for name in a b c d; do writer -g $name disk; done
	sleep 8
	at_least "writebacks of the device" "$(grep -c WbCgIno "$(stats disk | sed 's/stats$/wb_stats/')")" 5
	bounded_in_time disk 10 2000
}

backlog_ms_for_module_and_device() {
	bind_every_writer
	null_disk own 5
	null_disk other 5
	knob own wbpace/backlog_ms 6000
	writer own
	writer other
	sleep 8
	bounded_in_time own 5 6000
	echo 1000 >$parameters/backlog_ms
	reads "$(bdi own)/wbpace/backlog_ms" 6000
	reads "$(bdi other)/wbpace/backlog_ms" 1000
	bounded_in_time own 5 6000
	bounded_in_time other 5 1000
	knob own wbpace/backlog_ms default
	sleep 10
	bounded_in_time own 5 1000
}

backlog_ms_0_leaves_only_memory() {
	dirty_limit 64
	null_disk disk 5
	knob disk wbpace/backlog_ms 0
	burst disk 40
	at_most "40 MiB absorbed in, ms" "$elapsed_ms" 500
	writer disk
	sleep 5
	watch_backlog disk 2
	between "mean backlog, KiB" "$mean" $((44 * MiB)) $((64 * MiB))
	reads "$(bdi disk)/wbpace/bound" memory
}

policy_for_one_device() {
	bind_every_writer
	dirty_limit 64
	null_disk disk 10
	writer disk
	knob disk wbpace/policy classic
	sleep 5
	reads $parameters/policy adaptive
	at_least "backlog under classic, KiB" "$(backlog disk)" $((44 * MiB))
	knob disk wbpace/policy default
	reads "$(bdi disk)/wbpace/policy" adaptive
	measure 2 "$pid"
	at_least "the writer while the excess drains, KiB/s" "$(rate "$pid")" 256
	sleep 10
	bounded_in_time disk 10 2000
}

follows_a_change_of_speed() {
	bind_every_writer
	null_disk quick 20
	null_disk slow 5
	mapped_disk disk quick
	writer disk
	sleep 5
	remap disk linear /dev/slow 0
	sleep 3
	measured_at disk 5 25
	sleep 12
	bounded_in_time disk 5 2000
	remap disk linear /dev/quick 0
	sleep 3
	measured_at disk 20 25
}

idle_time_is_not_slowness() {
	null_disk disk 20
	burst disk 96 --fsync
	writer disk --rate 512 --seconds 40
	finish "$pid"
	measured_at disk 20 20
	sleep 30
	measured_at disk 20 20
	burst disk 16
	at_most "then 16 MiB are absorbed in, ms" "$elapsed_ms" 200
}

# The machine's background threshold is some 75 MiB, and nothing expires in this time.
background_starts_from_the_device() {
	bind_every_writer
	vm writeback_centisecs 60000
	null_disk disk 10
	burst disk 48 --fsync
	burst disk 14
	sleep 4
	at_most "backlog at rest, KiB" "$(backlog disk)" "$(delivered 10)"
}

a_dead_device_takes_little() {
	fragile_disk dead dm
	null_disk healthy 10
	$halt
	writer dead
	sleep 10
	at_most "stuck on a device that never completed anything, KiB" "$(backlog dead)" $((17 * MiB))
	reads "$(bdi dead)/wbpace/bound" stalled
	writer healthy --seconds 8
	finish "$pid"
	at_least "written beside it in 8 s, KiB" "$written" $(($(delivered 10) * 8 * 9 / 10))
	at_most "the worst of those writes, ms" "$worst_ms" 100
}

# Ten writers of 64 KiB share 18.75 MiB/s, so that each write must take 33 ms.
pauses_are_even() {
	bind_every_writer
	null_disk disk 20
	writer disk --threads 9
	sleep 4
	writer disk --seconds 8
	finish "$pid"
	near "a newcomer's tenth in 8 s, KiB" "$written" $(($(delivered 20) * 8 / 10)) 8
	at_most "its worst write, ms" "$worst_ms" 67
}

light_writer() {
	bind_every_writer
	small_blocks=1
	[ "$policy" = adaptive ] || dirty_limit 64
	null_disk disk 10
	writer disk --threads 2
	sleep 10
	mark disk
	writer disk --block 16 --rate 256 --total $((5 * MiB))
	finish "$pid"
	at_most "its worst write, ms" "$worst_ms" 10
	at_most "of its 320 writes, those that slept" "$sleeps" 3
	busy disk 10 95
}

second_dd_gets_half() {
	local first half
	half=$(($(delivered 10) / 2))
	dirty_limit 64
	null_disk disk 10
	dd if=/dev/zero of=/dev/disk bs=64k &
	first=$!
	sleep 8
	dd if=/dev/zero of=/dev/disk bs=64k seek=500000 &
	sleep 15
	measure 8 $first $! disk
	near "the first dd, KiB/s" "$(rate $first)" $half 10
	near "the second, KiB/s" "$(rate $!)" $half 10
	busy disk 10 95
}

add adaptive backlog_follows_speed 5
add adaptive backlog_follows_speed 20
add adaptive flush_is_short ext4 2
add adaptive flush_is_short ext4 10
add adaptive flush_is_short xfs 5
add adaptive flush_is_short btrfs 10
add adaptive backlog_is_bounded_across_cgroups
add adaptive backlog_ms_for_module_and_device
add adaptive backlog_ms_0_leaves_only_memory
add adaptive policy_for_one_device
add adaptive follows_a_change_of_speed
add adaptive idle_time_is_not_slowness
add adaptive background_starts_from_the_device
add adaptive a_dead_device_takes_little
add adaptive pauses_are_even
add adaptive,threshold light_writer
add threshold second_dd_gets_half
add any outage dm 90 1000 5
add adaptive outage nbd 90 1000 5
run_tests
