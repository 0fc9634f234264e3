# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# Whom adaptive holds back with its defaults, and whom it must leave alone. The stock kernel would start
# writeback at some 75 MiB here, and pause writers from 110 MiB.
# Takes: 320 s
# Guest: CLOCK=virtual MEM=1G
# Debug guest: MEM=1280M

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

a_set_bound_binds_every_writer() {
	tried_disk disk 10
	treated disk memory burst
	reads "$(bdi disk)/wbpace/backlog_origin" default
	echo 2000 >$parameters/backlog_ms
	treated disk time all
	reads "$(bdi disk)/wbpace/backlog_origin" module
	echo streams >$parameters/backlog_scope
	treated disk memory burst
	knob disk wbpace/backlog_scope all
	treated disk time all
	use adaptive
	knob disk wbpace/backlog_scope default
	reads $parameters/backlog_origin default
	knob disk wbpace/backlog_ms 2000
	treated disk time all
	reads "$(bdi disk)/wbpace/backlog_origin" device
	knob disk wbpace/backlog_ms 0
	treated disk memory off
	knob disk wbpace/policy classic
	treated disk memory policy
}

a_burst_stays_in_memory() {
	local before
	vm writeback_centisecs 60000
	tried_disk disk 10
	before=$(progress disk)
	burst disk 60
	at_most "writes that slept" "$sleeps" 3
	sleep 10
	at_most "written of it, KiB" $(($(progress disk) - before)) $MiB
}

# Those who get the CPU first are still holding large allowances when free run ends.
a_crowd_that_starts_at_once_keeps_to_the_limit() {
	local small_blocks=1
	dirty_limit 160
	tried_disk disk 10
	watch_backlog_during disk run_fio --name=crowd --filename=/dev/disk --invalidate=0 --rw=write --bs=4k \
		--numjobs=600 --size=16m --offset_increment=16m --runtime=2
	at_most "peak backlog, KiB" "$peak" $((160 * MiB))
	at_least "peak backlog, KiB" "$peak" $((120 * MiB))
}

# a_disk_that_has_been_mounted_is_not_tried_out MODEL FILESYSTEM: neither XFS nor btrfs is made or mounted with any
# writeback, and btrfs has a bdi of its own.
a_disk_that_has_been_mounted_is_not_tried_out() {
	local before
	model_disk disk "$1"
	format disk "$2"
	before=$(progress disk)
	zeros /mnt/disk/file 40
	treated disk memory burst
	at_most "written of the first file, KiB" $(($(progress disk) - before)) $MiB
}

# It also outlasts the age at which pages expire.
the_scope_streams_steers_a_long_stream_until_it_ends() {
	echo streams >$parameters/backlog_scope
	vm expire_centisecs 1000
	tried_disk disk 20
	writer disk --region $((2048 * MiB))
	sleep 16
	treated disk time stream
	holds_at disk 3 $(($(delivered 20) * 2))
	sync /dev/disk
	watch_backlog disk 4
	at_most "peak backlog after a sync, KiB" "$peak" $(($(delivered 20) * 2))
	stop "$pid"
	sleep 5
	treated disk memory burst
	burst disk 50
	at_most "the next burst's writes that slept" "$sleeps" 3
}

# The stick needs 7.9 s for 96 MiB, with one stop. Each visit to the FAT costs it 0.2 s or more.
a_copy_to_a_stick() {
	local copy
	volume disk stick "$1"
	took zeros /mnt/disk/file 96
	copy=$ms
	treated disk time removable
	took sync
	at_most "the flush, ms" "$ms" 3000
	at_most "copy and flush, ms" $((copy + ms)) 10000
}

a_scattered_download_goes_out_in_one_sweep() {
	volume disk stick ext4
	zeros /mnt/disk/file 48
	sync
	took run_fio --name=download --filename=/mnt/disk/file --size=48m --rw=randwrite --bs=16k --zero_buffers --invalidate=0
	at_most "48 MiB in no order, ms" "$ms" 1000
	treated disk memory cache
	took sync
	at_most "their flush, ms" "$ms" 6000
	sleep 3
	note "the stick rests, as $(shows disk reason)"
	between "the speed that is remembered, KiB/s" $(($(shows disk bandwidth) / 1024)) $((8 * MiB)) $((16 * MiB))
}

a_recorder_rides_out_a_stop() {
	null_disk card 20
	mapped_disk disk card
	knob disk wbpace/removable 1
	writer disk --block 256 --rate $((10 * MiB)) --seconds 14
	sleep 6
	stall disk
	sleep 5
	revive disk
	finish "$pid"
	at_most "its worst write, ms" "$worst_ms" 10
}

a_cap_slows_no_other_cgroup() {
	cgroup_writeback
	group capped free
	volume disk cloud ext4
	echo "$(cat /sys/block/cloud/dev) wbps=102400" >$cgroups/test/capped/io.max
	defer_release "echo '$(cat /sys/block/cloud/dev) wbps=max' >$cgroups/test/capped/io.max"
	(join capped && zeros /mnt/disk/capped 16 && sync /mnt/disk/capped) &
	sleep 15
	join free
	took zeros /mnt/disk/free 60
	at_most "a save of 60 MiB, ms" "$ms" 1000
}

rewrite() { for _ in 1 2 3 4 5 6; do zeros /mnt/disk/file 48; done; }

remap_file() {
	xfs_io -f /mnt/disk/file -c 'truncate 48m' -c 'mmap 0 48m' \
		-c 'mwrite -S 0 0 48m' -c 'mwrite -S 0 0 48m' -c 'mwrite -S 0 0 48m'
}

discard() {
	for _ in 1 2 3 4 5 6; do
		zeros /mnt/disk/file 48
		rm /mnt/disk/file
		sleep 0.5
	done
}

# the_cache_saves MODEL JOB MIB: no more than that reaches the disk while the job runs.
the_cache_saves() {
	local before
	volume disk "$1" ext4
	before=$(progress disk)
	$2
	at_most "written meanwhile, KiB" $(($(progress disk) - before)) $(($3 * MiB))
}

# Behind a stream the flusher skips other files, but not for longer than they may stay dirty.
a_cached_file_waits_and_expires() {
	local resting
	vm expire_centisecs 1000
	fs_disk disk 10
	knob disk wbpace/removable 1
	zeros /mnt/disk/base 24
	sync
	run_fio --name=patch --filename=/mnt/disk/base --size=24m --rw=randwrite --bs=64k --zero_buffers --invalidate=0
	writer disk
	sleep 4
	treated disk time removable
	at_least "backlog with the cached file, KiB" "$(backlog disk)" $((26 * MiB))
	measure 3 "$pid"
	near "the stream beside it, KiB/s" "$(rate "$pid")" "$(delivered 10)" 15
	sleep 12
	resting=$(backlog disk)
	at_most "backlog once it has expired, KiB" "$resting" $((12 * MiB))
}

# Equal bytes would leave the copy under 2 MiB/s.
a_scatterer_leaves_a_copy_its_time() {
	dirty_limit 128
	volume disk hdd ext4
	fallocate -l 4G /mnt/disk/big
	run_fio --name=seeky --filename=/mnt/disk/big --size=4g --rw=randwrite --bs=4k --zero_buffers --time_based --runtime=600 &
	await 60 backlog_above disk $((112 * MiB))
	dd if=/dev/zero of=/mnt/disk/copy bs=1M status=none &
	pid=$!
	sleep 4
	measure 12 "$pid"
	at_least "the copy, KiB/s" "$(rate "$pid")" $((8 * MiB))
	rm /mnt/disk/big /mnt/disk/copy
}

# is_found NAME 0|1: a stack is looked at when it is written to.
is_found() {
	zeros "$(place "$1" file)" 4
	sleep 1
	sync "$(place "$1" file)"
	reads "$(bdi "$1")/wbpace/removable" "$2"
}

removable_devices_and_their_stacks() {
	model_disk stick stick
	model_disk hdd hdd
	mapped_disk lower stick
	mapped_disk upper lower
	mapped_disk fixed hdd
	is_found stick 1
	is_found hdd 0
	is_found upper 1
	is_found fixed 0
	format upper btrfs
	format fixed btrfs
	is_found upper 1
	is_found fixed 0
	knob upper wbpace/removable 0
	reads "$(bdi upper)/wbpace/removable_origin" device
	treated upper memory burst
	knob upper wbpace/removable default
	zeros /mnt/upper/copy 32
	treated upper time removable
}

add adaptive a_set_bound_binds_every_writer
add adaptive a_burst_stays_in_memory
add adaptive a_crowd_that_starts_at_once_keeps_to_the_limit
add adaptive a_disk_that_has_been_mounted_is_not_tried_out hdd xfs
add adaptive a_disk_that_has_been_mounted_is_not_tried_out ssd btrfs
add adaptive the_scope_streams_steers_a_long_stream_until_it_ends
add adaptive a_copy_to_a_stick vfat
add adaptive a_scattered_download_goes_out_in_one_sweep
add adaptive a_recorder_rides_out_a_stop
add adaptive a_cap_slows_no_other_cgroup
add adaptive the_cache_saves hdd rewrite 2
add adaptive the_cache_saves hdd remap_file 2
add adaptive the_cache_saves hdd discard 2
add adaptive a_cached_file_waits_and_expires
add adaptive a_scatterer_leaves_a_copy_its_time
add adaptive removable_devices_and_their_stacks
run_tests
