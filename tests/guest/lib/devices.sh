# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox disable=SC2034,SC2154 # the files of lib share their variables
# Block devices. Each has a NAME, a node /dev/NAME, and at least 16 GiB, of which only what is written
# takes room. A process holds each open, because the last close of a block device flushes it.

# bdi NAME: its directory in sysfs.
bdi() { local id && read -r id <"$scratch/bdi.$1" && echo "/sys/class/bdi/$id"; }

# knob NAME FILE VALUE
knob() { echo "$3" >"$(bdi "$1")/$2"; }

# shows NAME FILE: the content of one of wbpace's files.
shows() { local value && read -r value <"$(bdi "$1")/wbpace/$2" && echo "$value"; }

# cap NAME MIB: the stock way to bound a device.
cap() {
	knob "$1" strict_limit 1
	knob "$1" max_bytes $(($2 << 20))
}

# adopt NAME KERNEL_NAME
adopt() {
	local id
	read -r id <"/sys/block/$2/dev"
	echo "$id" >"$scratch/bdi.$1"
	[ "$1" = "$2" ] || ln -sf "$2" "/dev/$1"
	[ "$1" = "$2" ] || defer "rm -f /dev/$1"
	# shellcheck disable=SC2217 # it is there to hold the device
	sleep 100000 <"/dev/$1" &
}

# null_disk NAME MIB_PER_S [memory]: 0 is unthrottled. It keeps data only with "memory".
null_disk() {
	local block=32768 keeps=0
	[ "${3:-}" != memory ] || keeps=1
	# The debug kernel records stack traces for the buffer head of every block, which is most of its work.
	# A test that times writes of less than a block sets small_blocks, or each would first read the disk.
	if [ "$slowness" = 1 ] || [ -n "${3:-}${small_blocks:-}" ]; then block=4096; fi
	# With a second CPU, the timer behind null_blk's speed limit can end while the queue waits for it.
	if [ "$CLOCK" = real ] && [ "$2" != 0 ]; then
		plug_even_disk "$1" "$2" $block $keeps
	else
		plug_null_blk "$1" "$2" $block $keeps
	fi
	echo "$2" >"$scratch/speed.$1"
	adopt "$1" "$1"
}

# plug_null_blk NAME MIB_PER_S BLOCK_BYTES KEEPS_DATA
plug_null_blk() {
	local dir=/sys/kernel/config/nullb/$1
	mkdir "$dir"
	defer "[ ! -e $dir ] || rmdir $dir"
	echo 65536 >"$dir/size"
	echo "$2" >"$dir/mbps"
	echo "$3" >"$dir/blocksize"
	echo 64 >"$dir/max_sectors"
	echo "$4" >"$dir/memory_backed"
	echo 1 >"$dir/power"
}

# plug_even_disk NAME MIB_PER_S BLOCK_BYTES KEEPS_DATA: the same from tests/modeldisk.
plug_even_disk() {
	[ -e /sys/module/modeldisk ] || insmod /modeldisk.ko
	echo "$*" >/sys/module/modeldisk/parameters/plug
	defer "echo $1 >/sys/module/modeldisk/parameters/unplug"
}

# delivered MIB_PER_S: what such a disk writes at the least: whole 32 KiB requests, 50 times a second.
delivered() {
	local requests=$(($1 * MiB / 50 / 32))
	echo $((requests * 32 * 50))
}

# model_disk NAME MODEL: one of tests/modeldisk. It lasts as long as the guest, and so does what is known of it.
model_disk() {
	[ -e /sys/module/modeldisk ] || insmod /modeldisk.ko models=stick,hdd,ssd,cloud,wan,custom mib_per_s=15
	adopt "$1" "$2"
}

# virtio_disk NAME: the first of the guest's DISKS.
virtio_disk() {
	local disks
	disks=$(echo /sys/block/vd*)
	disks=${disks%% *}
	adopt "$1" "${disks##*/}"
}

# nbd_disk NAME MIB_PER_S [WRAPPER...]: nbdkit with a rate limit; sets $server.
nbd_disk() {
	local name=$1 rate=$(($2 * 8))M
	shift 2
	nbd_attach "$name" "$@" nbdkit --filter=rate memory 16G rate=$rate burstiness=0.1
}

# nbd_attach NAME COMMAND...: /dev/nbd0, served by an nbdkit command line. Unless $nbd_timeout is
# set, a request waits for its answer for ever, even from a server that has gone.
nbd_attach() {
	local name=$1
	shift
	modprobe nbd nbds_max=1 max_part=0
	defer remove_driver nbd
	serve "$@" --foreground --unix "$scratch/$name.socket" --pidfile "$scratch/$name.pid"
	await 60 test -s "$scratch/$name.pid"
	nbd-client -unix "$scratch/$name.socket" /dev/nbd0 -block-size 4096 ${nbd_timeout:+-timeout "$nbd_timeout"} >"$scratch/nbd-client"
	defer "nbd-client -d /dev/nbd0 >/dev/null 2>&1"
	await 20 has_size nbd0
	adopt "$name" nbd0
}

has_size() { local sectors && read -r sectors <"/sys/block/$1/size" && [ "$sectors" != 0 ]; }

# The loop and nbd drivers keep their devices, with settings and measured speed, until they go.
remove_driver() { [ ! -e "/sys/module/$1/refcnt" ] || await 30 rmmod "$1"; }

# loop_disk NAME FILE [SIZE]
loop_disk() {
	local node
	if [ ! -e /dev/loop-control ]; then
		modprobe loop max_loop=0
		defer remove_driver loop
	fi
	truncate -s "${3:-16G}" "$2"
	node=$(losetup --find --show "$2")
	defer "losetup -d $node"
	adopt "$1" "${node#/dev/}"
}

dm() { dmsetup --noudevsync --noudevrules "$@"; }

# mapped_disk NAME LOWER: a device that can be stalled, or given another table.
mapped_disk() {
	dm create "$1" --table "0 33554432 linear /dev/$2 0"
	defer "await 30 dm remove $1"
	defer_release "revive $1"
	adopt "$1" "dm-$(dm info -c --noheadings -o minor "$1" | tr -d ' ')"
}

# remap NAME TARGET ARGUMENT...
remap() {
	local name=$1
	shift
	dm reload "$name" --table "0 33554432 $*"
	revive "$name"
}

# A stalled device takes requests and completes none.
stall() { dm suspend --nolockfs "$1"; }
revive() { dm resume --nolockfs "$1"; }
