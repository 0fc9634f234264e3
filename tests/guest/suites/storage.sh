# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# Real fio and dd on real drivers and filesystems: throttled, and every byte arrives.
# Takes: 340 s
# Guest: CLOCK=real CPUS=2 MEM=1G DISKS="16384:10"

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

# The loop device's file is on a throttled disk; in memory nothing would need a pause.
make_disk() {
	case $1 in
	virtio) virtio_disk disk ;;
	nbd) nbd_disk disk 10 ;;
	loop)
		fs_disk store 10
		loop_disk disk /mnt/store/image
		;;
	esac
}

# On a raw device the copy goes behind fio's data.
both_writers() {
	local copier
	dd if=/tmp/random of="$(place disk copy)" bs=64k seek=1024 conv=notrunc status=none &
	copier=$!
	write_marked disk 16
	wait $copier
}

# throttled_and_intact DRIVER FILESYSTEM
throttled_and_intact() {
	local copy
	make_disk "$1"
	format disk "$2"
	dirty_limit 6
	watch_backlog_during disk both_writers
	at_most "peak backlog of 24 MiB written, KiB" "$peak" $((10 * MiB))
	[ "$policy" = kernel ] || at_least pauses "$(shows disk pause_count)" 1
	verify_marked disk 16
	copy=$(dd if="$(place disk copy)" bs=64k skip=1024 count=128 status=none | md5sum)
	same "checksum of dd's copy" "$copy" "$(cat /tmp/random.md5)"
}

churn() {
	local name
	until [ -e "$scratch/churned" ]; do
		for name in 1 2 3 4 5 6; do dd if=/tmp/random of=/mnt/disk/small$name bs=16k count=$name status=none; done
		sync /mnt/disk/small1
		rm /mnt/disk/small*
	done
}

# written_behind FILESYSTEM: wbpace picks from the flusher's lists while files come and go on them.
written_behind() {
	local churner
	fs_disk disk 10 "$1"
	knob disk wbpace/removable 1
	sync
	churn &
	churner=$!
	write_marked disk 32
	: >"$scratch/churned"
	wait $churner
	at_least "written before any sync, KiB" "$(progress disk)" $((8 * MiB))
	verify_marked disk 32
}

make_random_data() { dd if=/dev/urandom bs=64k count=128 iflag=fullblock status=none | tee /tmp/random | md5sum >/tmp/random.md5; }

# With the policies in turn, each meets every driver and every filesystem.
for driver in virtio nbd loop; do
	for filesystem in raw ext4 xfs btrfs; do add any throttled_and_intact $driver $filesystem; done
done
add adaptive throttled_and_intact nbd f2fs
add classic throttled_and_intact virtio f2fs
add adaptive throttled_and_intact virtio exfat
add threshold throttled_and_intact nbd exfat
for filesystem in ext4 btrfs f2fs exfat; do add adaptive written_behind $filesystem; done
preparation=make_random_data
run_tests
