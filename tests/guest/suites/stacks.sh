# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# No deadlock when writing a page back dirties another in the same machine: with little memory, and
# with vm.dirty_bytes at its minimum.
# Takes: 110 s
# Guest: CLOCK=real CPUS=2 MEM=256M DISKS="16384:20"

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

# The debug kernel gets a larger guest. This leaves what a stock kernel leaves of 256 MiB.
shrink_memory() {
	local excess=$(($(field /proc/meminfo MemAvailable:) - 160 * MiB))
	[ $excess -le 0 ] || fallocate -l "${excess}K" /tmp/ballast
}

prepare() {
	start_nfs_server
	shrink_memory
}

# stack KIND [WRAPPER...]: "top", whose data ends on the virtio disk.
stack() {
	local kind=$1
	shift
	virtio_disk base
	format base ext4
	case $kind in
	loop-on-loop)
		loop_disk middle /mnt/base/image 4G
		format middle ext4 2g
		loop_disk top /mnt/middle/image 1G
		;;
	nbd)
		truncate -s 1G /mnt/base/image
		nbd_attach top "$@" nbdkit file /mnt/base/image
		;;
	fuse) fuse_mount top /mnt/base "$@" ;;
	nfs) nfs_mount top /mnt/base ;;
	esac
}

# no_deadlock KIND [flusher]: the first 36 MiB pass the default limit of at most 30 MiB.
no_deadlock() {
	if [ $# = 2 ]; then stack "$1" wbpace-testtool flusher; else stack "$1"; fi
	write_marked top 36 --end_fsync=1
	vm bytes 8192
	marked_fio top 2 --offset=36m --create_on_open=1 --rw=write --do_verify=0 --invalidate=0 --end_fsync=1
	default_sysctls
	verify_marked top 38
	at_most "OOM kills" "$(field /proc/vmstat oom_kill)" 0
}

add any no_deadlock nbd
add any no_deadlock nbd flusher
add any no_deadlock fuse flusher
add any no_deadlock fuse
add any no_deadlock loop-on-loop
add any no_deadlock nfs
preparation=prepare
run_tests
