# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# Removable devices with the real drivers: QEMU's usb-storage and SD card. The guest runs from a USB disk.
# Takes: 150 s
# Guest: CLOCK=real CPUS=2 MEM=1G PLUGGED="disk:200 stick:8 internal:50 card:20" ROOT=disk

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

# port KIND: the USB device's directory in sysfs.
port() { dirname "$(grep -lx "$1" /sys/bus/usb/devices/*/serial)"; }

has_disk() { ls -d "$(port "$1")"/*/host*/target*/*/block/*/bdi/wbpace >/dev/null; }

# plugged KIND: names it so.
plugged() {
	[ -e /sys/bus/usb ] || skip "the kernel has no USB"
	if [ "$1" = card ]; then
		node=mmcblk0
	else
		await 60 has_disk "$1"
		node=$(basename "$(port "$1")"/*/host*/target*/*/block/*)
	fi
	adopt "$1" "$node"
}

# Without the first step, the kernel would write everything out as it removes the disk.
pull_out() {
	echo offline >"/sys/block/$node/device/state"
	echo 0 >"$(port stick)/authorized"
	defer "echo 1 >$(port stick)/authorized"
}

# kind_is KIND 0|1 REASON
kind_is() {
	plugged "$1"
	same "the $1" "$(why "$1")" "$2 $3"
	matches status "$(wbpace status "$node")" " (yes|no) \\($3\\)"
}

the_root_disk_keeps_its_cache() {
	plugged disk
	same "the root's device" "$(awk '$5 == "/" { print $3 }' /proc/self/mountinfo)" "$(cat "/sys/block/$node/dev")"
	defer "rm -f /spill"
	zeros /spill 40
	treated disk memory burst
	reads "$(bdi disk)/wbpace/finish_state" off
	knob disk wbpace/removable 1
	defer "knob disk wbpace/removable default"
	await 60 is_finished disk
}

cache_flushes() { awk '{ print $16 }' "/sys/block/$node/stat"; }

# QEMU's stick has a write cache, which only the service empties.
a_copy_survives_pulling() {
	local before
	vm writeback_centisecs 60000
	plugged stick
	format_stick stick "$1"
	copy_originals stick
	await 60 is_finished stick
	same "what is left without the service" "$(left /mnt/stick)" unsynced
	before=$(cache_flushes)
	start_service
	await 60 is_left /mnt/stick clean
	at_least "flushes of the stick's cache" $(($(cache_flushes) - before)) 1
	pull_out
	detach stick
	echo 1 >"$(port stick)/authorized"
	plugged stick
	holds_originals stick "$1"
}

# The card is read from underneath, while it is still mounted.
a_card_gets_everything() {
	vm writeback_centisecs 60000
	plugged card
	format_stick card vfat
	cp -r /tmp/originals/photos /mnt/card/
	await 60 is_finished card
	dd if=/dev/card of="$scratch/image" bs=1M count=8 iflag=direct status=none
	loop_disk image "$scratch/image" 1G
	verdict "fsck finds nothing" is_sound image vfat
	attach image mount -t vfat -o ro /dev/image /mnt/image
	verdict "the folder is whole" diff -rq /tmp/originals/photos /mnt/image/photos
}

pulling_too_early() {
	expect_no_leak
	plugged stick
	format_stick stick exfat
	start_service
	start_desktop
	writer stick
	await 60 has_shown 'Writing to stick'
	pull_out
	await 60 has_shown 'stick was unplugged too early'
	verdict "it never said that everything is written" test -z "$(shown | grep written)"
	stop "$pid"
	verdict "the module unloads" unload_module
	load_module
}

add adaptive kind_is disk 0 root
add adaptive kind_is stick 1 usb
add adaptive kind_is internal 0 internal
add adaptive kind_is card 1 sd
add adaptive the_root_disk_keeps_its_cache
add adaptive a_copy_survives_pulling exfat
add adaptive a_card_gets_everything
add adaptive pulling_too_early
preparation=make_originals
run_tests
