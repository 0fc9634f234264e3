# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# Races: cgroups, devices and CPUs come and go while writers are throttled and their data is verified.
# Takes: 100 s
# Guest: CLOCK=real CPUS=2 MEM=1G

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

# The cgroup goes while its pages are still dirty, and the next one takes over the file.
passing_cgroup() {
	group "g$1"
	cgroup_rule "g$1" weight=50 rate=$((64 << 20)) max_dirty=$((4 << 20))
	(join "g$1" && exec dd if=/dev/zero of="/mnt/shared/file$(($1 % 8))" bs=64k count=4 conv=notrunc status=none)
	await 20 rmdir "$cgroups/test/g$1"
}

cgroups_come_and_go() {
	expect_no_leak
	cgroup_writeback
	fs_disk shared 10
	two_busy_disks
	keep_reading
	beside_writers "$(count 15 334)" passing_cgroup
	await 20 rule_count_is 0
}

# The device is told to go while dd writes. Removing the driver removes its bdi.
passing_device() {
	local node writing
	if [ $(($1 % 2)) = 0 ]; then
		modprobe loop max_loop=0
		node=$(losetup --find --show "$scratch/image")
	else
		modprobe nbd nbds_max=1 max_part=0
		node=/dev/nbd0
		nbd-client -unix "$scratch/socket" $node -block-size 4096 >/dev/null
		await 20 has_size nbd0
	fi
	dd if=/dev/zero of="$node" bs=64k count=32 conv=notrunc status=none 2>/dev/null &
	writing=$!
	sleep 0.1
	if [ "$node" = /dev/nbd0 ]; then nbd-client -d "$node" >/dev/null; else losetup -d "$node"; fi
	wait $writing || true
	remove_driver loop
	remove_driver nbd
}

devices_come_and_go() {
	expect_no_leak
	truncate -s 16M "$scratch/image"
	serve nbdkit null 16M --foreground --unix "$scratch/socket" --pidfile "$scratch/pid" --log=null
	await 60 test -s "$scratch/pid"
	two_busy_disks
	keep_reading
	beside_writers "$(count 4 67)" passing_device
}

replug_cpu() {
	echo 0 >/sys/devices/system/cpu/cpu1/online
	sleep 0.2
	echo 1 >/sys/devices/system/cpu/cpu1/online
	sleep 0.2
}

cpu_hotplug() {
	[ -e /sys/devices/system/cpu/cpu1/online ] || skip "the kernel has no CPU hotplug"
	defer_release "echo 1 >/sys/devices/system/cpu/cpu1/online"
	two_busy_disks
	beside_writers "$(count 3 30)" replug_cpu
}

frozen() { grep -q 'frozen 1' $cgroups/test/cold/cgroup.events; }

freeze_both() {
	fsfreeze --freeze /mnt/disk
	sleep 0.2
	fsfreeze --unfreeze /mnt/disk
	echo 1 >$cgroups/test/cold/cgroup.freeze
	await 30 frozen
	sleep 0.2
	echo 0 >$cgroups/test/cold/cgroup.freeze
	sleep 0.2
}

freezing() {
	local verifier
	cgroup_writeback
	group cold
	two_busy_disks
	defer_release "fsfreeze --unfreeze /mnt/disk"
	writer -g cold -r rate=$((1 << 20)) disk
	(join cold && write_marked disk 16) &
	verifier=$!
	wait_for_fio
	repeat "$(count 2 20)" freeze_both
	wait $verifier
	stop "$pid"
	verify_marked disk 16
	still_throttled
}

add any cgroups_come_and_go
add any devices_come_and_go
add any cpu_hotplug
add any freezing
run_tests
