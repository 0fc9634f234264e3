# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# Races: things come and go while writers are being throttled and their data is verified.
# Guest: CLOCK=real CPUS=2 MEM=1G

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

two_busy_disks() {
	dirty_limit 8
	null_disk greedy 5
	fs_disk disk 10
	writer greedy --threads 2
	greedy=$pid
	await 60 backlog_above greedy $((2 * MiB))
}

still_throttled() {
	watch_backlog greedy 1
	at_most "afterwards, peak backlog, KiB" "$peak" $((10 * MiB))
	await 20 progress_above "$greedy" $(($(progress "$greedy") + MiB))
}

# repeat TIMES COMMAND...: COMMAND gets the round's number as its last argument.
repeat() {
	local times=$1 round=0
	shift
	while [ $round -lt "$times" ]; do
		round=$((round + 1))
		"$@" $round
	done
	note "$round rounds of $*"
}

# beside_writers TIMES COMMAND...: fio writes and verifies until COMMAND has run so often.
beside_writers() {
	local steps
	(
		wait_for_fio
		repeat "$@"
	) &
	steps=$!
	while :; do
		write_marked disk 12
		verify_marked disk 12
		! gone $steps || break
	done
	wait $steps
	still_throttled
}

wait_for_fio() { await 120 test -s /mnt/disk/marked; }

# Reads every file of every device for the rest of the test. Files vanish under it.
keep_reading() {
	local file
	while :; do
		for file in /sys/class/bdi/*/wbpace/* /sys/class/bdi/*/m??_bytes $rules; do
			read -r _ <"$file" || true
		done
		sleep 0.05
	done 2>/dev/null &
}

reload() {
	unload_module
	load_module policy="$policy"
	echo "pid $greedy weight=200" >$rules
	knob greedy max_bytes $((6 << 20))
	sleep 0.2
}

load_cycles() {
	two_busy_disks
	keep_reading
	beside_writers "$(count 2 67)" reload
	finally kmemleak_is_content
}

switch_policy() {
	local next
	case $(($1 % 3)) in 0) next=classic ;; 1) next=threshold ;; *) next=adaptive ;; esac
	echo $next >$parameters/policy
	[ $(($1 % 4)) != 0 ] || next=default
	[ $(($1 % 2)) != 0 ] || knob disk wbpace/policy $next
	sleep 0.1
}

policy_switches() {
	expect_no_leak
	two_busy_disks
	beside_writers "$(count 30 1200)" switch_policy
}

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

# set_everything BDI POLICY NUMBER
set_everything() {
	local dir=$1 name=$2 number=$3
	echo "$name" >$parameters/policy
	echo "$number" >$parameters/backlog_ms
	echo "$name" >"$dir/wbpace/policy"
	echo "$number" >"$dir/wbpace/backlog_ms"
	echo $((number << 12)) >"$dir/max_bytes"
	echo "$number" >"$dir/min_bytes"
	echo "pid $greedy weight=$number rate=$((number << 12))" >$rules
	echo "pid $greedy clear" >$rules
	echo "pid $greedy weight=$number rate=$((number << 12))" >$rules
}

concurrent_settings() {
	local dir other
	expect_no_leak
	two_busy_disks
	dir=$(bdi greedy)
	keep_reading
	repeat "$(count 100 3000)" set_everything "$dir" classic 1000 &
	other=$!
	repeat "$(count 100 3000)" set_everything "$dir" adaptive 2000
	wait $other
	matches policy "$(shows greedy policy)" '^(classic|adaptive)$'
	matches backlog_ms "$(shows greedy backlog_ms)" '^[12]000$'
	matches max_bytes "$(cat "$dir/max_bytes")" '^(4096000|8192000)$'
	matches "the rule" "$(xargs <$rules)" "^pid $greedy (rate=4096000 weight=1000|rate=8192000 weight=2000) max_dirty=0\$"
	still_throttled
}

add every load_cycles
add adaptive policy_switches
add any cgroups_come_and_go
add any devices_come_and_go
add any cpu_hotplug
add any freezing
add adaptive concurrent_settings
run_tests
