# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# With its defaults, adaptive holds a stream back only while somebody else pays for its backlog. The stock kernel
# would start writeback at some 75 MiB here, and pause writers from 110 MiB.
# Takes: 180 s
# Guest: CLOCK=virtual MEM=1G
# Debug guest: MEM=1280M

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

# held_for NAME PAYER LEAST_MS MOST_MS
held_for() {
	same "who pays on $1" "$(shows "$1" payer)" "$2"
	between "its drain time, ms" "$(shows "$1" drain_ms)" "$3" "$4"
}

# Neither a sync before the stream nor its own fsync is another task's wait.
nobody_pays_on_a_quiet_disk() {
	dirty_limit 64
	fs_disk disk 20
	sync
	writer disk --region $((2048 * MiB))
	sleep 6
	watch_backlog disk 2
	at_least "least backlog, KiB" "$least" $((48 * MiB))
	treated disk memory burst
	held_for disk none 0 0
	stop "$pid"
	find /mnt/disk -type f -exec rm {} +
	watch_backlog_during disk run_fio --name=own --filename=/mnt/disk/own --rw=write --bs=1m --size=168m --fsync=56
	treated disk memory burst
}

# commits [FIO_OPTION...]: a record twenty times a second.
commits() {
	run_fio --name=journal --filename=/mnt/disk/journal --rw=write --bs=32k --rate_iops=20 --size=16m --time_based \
		--runtime=600 "$@"
}

in_flight() { bdi_stat "$1" BdiWriteback; }

# a_stream_is_held_beside_commits FILESYSTEM FIO_OPTION...: the queue is short while the burst still drains.
a_stream_is_held_beside_commits() {
	local filesystem=$1 deepest=0 now_deep
	shift
	dirty_limit 96
	fs_disk disk 20 "$filesystem"
	sync
	commits "$@" &
	await 60 test -s /mnt/disk/journal
	sleep 1
	writer disk --region $((2048 * MiB))
	await 10 is_treated disk time commits
	for _ in $(seq 20); do
		sleep 0.1
		now_deep=$(in_flight disk)
		deepest=$((now_deep > deepest ? now_deep : deepest))
	done
	# btrfs writes 32 MiB in a turn, whatever it is asked for.
	[ "$filesystem" = btrfs ] || at_most "most under writeback, KiB" "$deepest" $((12 * MiB))
	sleep 5
	held_for disk waiter 1 1000
	mark "$pid"
	watch_backlog disk 3
	at_most "mean backlog, KiB" "$mean" $((16 * MiB))
	at_least "the stream, KiB/s" "$(rate "$pid")" $(($(delivered 20) * 3 / 4))
}

# A sync waits for a file's pages until it finds none under writeback, and would follow the stream for ever.
a_sync_beside_a_stream_is_short() {
	dirty_limit 96
	volume disk stick ext4
	knob disk wbpace/removable 0
	writer disk --region $((2048 * MiB))
	sleep 2
	sync -f /mnt/disk
	for _ in 1 2; do
		sleep 2
		held_for disk waiter 100 1000
		took sync -f /mnt/disk
		at_most "a later syncfs, ms" "$ms" 4000
	done
}

# a_stick_keeps_its_promise PROLOGUE: 48 MiB would take over 4 s to flush.
a_stick_keeps_its_promise() {
	fs_disk disk 10
	knob disk wbpace/removable 1
	sync
	"$1"
	zeros /mnt/disk/file 48
	same "the treatment" "$(shows disk treatment)" time
	at_most "backlog when the copy returns, KiB" "$(backlog disk)" $((20 * MiB))
}
after_a_cancelled_copy() { zeros /mnt/disk/file 20 && rm /mnt/disk/file && sleep 1; }
after_synced_files() {
	for _ in $(seq 12); do dd if=/dev/zero of=/mnt/disk/small bs=100k count=1 conv=fsync status=none && sleep 0.2; done
}
beside_commits() {
	commits --fsync=1 &
	sleep 2
}
over_an_older_image() { zeros /mnt/disk/file 48 && sync; }

trace_written_inodes() {
	local event=$tracing/events/writeback/writeback_single_inode
	: >$tracing/trace
	echo 'wrote > 0' >$event/filter
	echo 1 >$event/enable
	defer "echo 0 >$event/enable; echo 0 >$event/filter"
}

is_written() { grep -q " ino=$1 " $tracing/trace; }
is_written_after() { sed -n "/ ino=$1 /,\$p" $tracing/trace | grep -q " ino=$2 "; }

# The copy is due a sixteenth of one scatterer's time, and the note is written in the copy's turns. Without
# --invalidate=0, each job would begin by flushing the file, and the disk would be seconds behind with that.
a_note_expires_beside_scatterers() {
	local note
	dirty_limit 48
	vm expire_centisecs 200
	vm writeback_centisecs 200
	fs_disk disk 10
	fallocate -l 1G /mnt/disk/big
	sync
	run_fio --name=seeky --filename=/mnt/disk/big --size=1g --rw=randwrite --bs=64k --numjobs=16 --zero_buffers \
		--time_based --runtime=600 --invalidate=0 --norandommap --randrepeat=0 &
	await 60 backlog_above disk $((36 * MiB))
	ionice -c3 dd if=/dev/zero of=/mnt/disk/copy bs=1M status=none &
	sleep 6
	trace_written_inodes
	for note in 1 2 3; do
		echo text >/mnt/disk/note$note
		took await 60 is_written "$(stat -c %i /mnt/disk/note$note)"
		at_most "its time dirty, ms" "$ms" 4000
	done
}

# On exFAT, writing a file's inode only dirties a buffer of the block device, whose inode has the device's number.
the_tables_follow_an_expired_file() {
	local note
	vm expire_centisecs 600
	vm writeback_centisecs 300
	fs_disk disk 10 exfat
	knob disk wbpace/removable 1
	dd if=/dev/zero of=/mnt/disk/copy bs=1M status=none &
	trace_written_inodes
	sleep 3
	for note in 1 2 3; do
		echo text >/mnt/disk/note$note
		took await 60 is_written_after "$(stat -c %i /mnt/disk/note$note)" $(($(stat -L -c '0x%t << 20 | 0x%T' /dev/disk)))
		at_most "from saving a note to writing its directory entry, ms" "$ms" 9000
		sleep 1.3
	done
}

add adaptive nobody_pays_on_a_quiet_disk
add adaptive a_stream_is_held_beside_commits ext4 --sync=dsync
add adaptive a_stream_is_held_beside_commits xfs --direct=1 --fdatasync=1
add adaptive a_stream_is_held_beside_commits btrfs --fsync=1
add adaptive a_sync_beside_a_stream_is_short
add adaptive a_stick_keeps_its_promise after_a_cancelled_copy
add adaptive a_stick_keeps_its_promise after_synced_files
add adaptive a_stick_keeps_its_promise beside_commits
add adaptive a_stick_keeps_its_promise over_an_older_image
add adaptive a_note_expires_beside_scatterers
add adaptive the_tables_follow_an_expired_file
run_tests
