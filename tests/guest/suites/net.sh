# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# The safety net: the stock code as a policy, the watchdog, and pages that nobody will write.
# Takes: 150 s
# Guest: CLOCK=virtual MEM=1G

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

# The stock code is in charge of one device, or of all, and gives them back.
stock_code_decides() {
	local pauses
	dirty_limit 16
	null_disk disk 10
	null_disk other 10
	probe wb_position_ratio || probe __wb_calc_thresh
	writer disk
	sleep 3
	if [ "$1" = device ]; then knob disk wbpace/policy kernel; else echo kernel >$parameters/policy; fi
	sleep 1
	pauses=$(shows disk pause_count)
	same "what sysfs shows" "$(shows disk policy) $(shows disk treatment) $(shows disk reason) $(shows disk bound)" \
		"kernel kernel policy none"
	same "the other device" "$(shows other policy)" "$([ "$1" = device ] && echo "$policy" || echo kernel)"
	mark disk
	holds_at disk 3 $((16 * MiB))
	busy disk 10 90
	near "bandwidth, KiB/s" $(($(shows disk bandwidth) / 1024)) "$(delivered 10)" 15
	same "wbpace's pauses" "$(shows disk pause_count)" "$pauses"
	matches "where the writer waits" "$(cat "/proc/$pid/stack" "/proc/$pid/stack")" ' balance_dirty_pages\+'
	knob disk wbpace/policy default
	echo "$policy" >$parameters/policy
	mark disk
	holds_at disk 3 $((16 * MiB))
	busy disk 10 90
	at_least "wbpace's pauses afterwards" "$(shows disk pause_count)" $((pauses + 10))
}

# park POLICY: a writer sleeps on a dead device.
park() {
	dirty_limit 8
	fragile_disk dead dm
	knob dead wbpace/policy "$1"
	$halt
	writer dead
	await 60 backlog_above dead 0
	await 60 still "$pid"
}

a_parked_writer_moves_to_the_stock_code() {
	park "$policy"
	knob dead wbpace/policy kernel
	sleep 1
	same "its frames in the module" "$(grep wbpace "/proc/$pid/stack")" ""
	at_most "backlog, KiB" "$(backlog dead)" $((9 * MiB))
	unload_module
}

a_dead_device_is_no_fault() {
	park "$policy"
	sleep 20
	same "the watchdog" "$(shows dead watchdog) $(shows dead watchdog_count)" "armed 0"
}

a_slow_rule_is_no_fault() {
	null_disk disk 10
	writer -r rate=1024 disk
	sleep 20
	same "the watchdog" "$(shows disk watchdog) $(shows disk watchdog_count)" "armed 0"
}

has_tripped() { [ "$(shows "$1" watchdog)" = tripped ]; }

the_watchdog_catches_a_broken_policy() {
	local start
	insmod /wbpace-broken.ko hook="$HOOK"
	defer unload_module
	await 60 settled
	dirty_limit 16
	null_disk disk 10
	null_disk other 10
	knob disk wbpace/policy broken
	start=$(now)
	writer disk
	await 30 has_tripped disk
	# Periodic writeback gives the device work once, and the count starts again.
	between "time until it trips, ms" $(($(now) - start)) 5000 12000
	same "the log" "$(dmesg -c | grep -c "wbpace: $(cat "$scratch/bdi.disk"): .*takes over (policy=broken bound=backlog")" 1
	same "the state" "$(cd "$(bdi disk)/wbpace" && cat policy reason watchdog_count watchdog_policy watchdog_bound watchdog_limit | xargs)" \
		"kernel watchdog 1 broken backlog $((8 << 20))"
	between watchdog_held_ms "$(shows disk watchdog_held_ms)" 5000 5400
	same "the other device" "$(shows other policy) $(shows other watchdog)" "adaptive armed"
	sleep 2
	measure 4 "$pid"
	at_least "the writer under the stock code, KiB/s" "$(rate "$pid")" $(($(delivered 10) * 3 / 4))
	matches status "$(wbpace status)" 'wbpace rearm'
	matches metrics "$(wbpace metrics)" '^wbpace_watchdog_trips_total 1$'

	knob disk wbpace/policy default
	same "after a new policy" "$(shows disk policy)" kernel
	same "junk" "$(wbpace-testtool put "$(bdi disk)/wbpace/watchdog" tripped)" EINVAL
	wbpace rearm >/dev/null
	same "after rearm" "$(shows disk policy) $(shows disk watchdog) $(shows disk watchdog_count)" "adaptive armed 1"
	sleep 8
	reads $parameters/watchdog_count 1
}

small_files() {
	local number=0
	while [ $number -lt "$1" ]; do
		number=$((number + 1))
		echo $number >"/mnt/disk/$number"
	done
}

# held_back_metadata FILESYSTEM: it keeps dirty pages for its own checkpoints, more than the time bound.
held_back_metadata() {
	local start
	echo 100 >$parameters/backlog_ms
	ext4_options=data=journal fs_disk disk 10 "$1"
	burst disk 8 --fsync
	start=$(now)
	small_files 2500
	burst disk 8
	at_most "2,500 files and 8 MiB, ms" $(($(now) - start)) $((4500 * slowness))
	verdict "it is not taken for stalled" test "$(shows disk bound)" != stalled
}

# The filesystem keeps its dirty pages, and refuses to write them.
ext4_aborts_under_a_paused_writer() {
	fs_disk disk 2
	cap disk 4
	writer disk --block 16384 2>"$scratch/complaint"
	await 60 backlog_above disk $((3 * MiB))
	xfs_io -x -c shutdown /mnt/disk
	await 20 gone "$pid"
	matches "the writer's complaint" "$(cat "$scratch/complaint")" 'cannot write'
}

# nfs_writes lazy|eager: the server's answer comes long before its commit.
nfs_writes() {
	bind_every_writer
	dirty_limit 32
	served_disk disk nfs 10
	umount /mnt/disk
	mount -t nfs4 -o "vers=4.2,clientaddr=127.0.0.1,write=$1" 127.0.0.1:/ /mnt/disk
	name_bdi_after_mount disk
	cap disk 8
	burst disk 64 --fsync
	at_most "64 MiB, ms" "$elapsed_ms" 15000
}

# The disk goes in the middle of a write, and its flusher with it.
an_unregistered_device_holds_nobody() {
	local start
	bind_every_writer
	null_disk disk 0
	writer -r rate=$((1 << 20)) disk --block 65536 2>/dev/null
	sleep 3
	echo 0 >/sys/kernel/config/nullb/disk/power
	start=$(now)
	await 30 gone "$pid"
	at_most "until the writer has failed, ms" $(($(now) - start)) 3000
}

# Each is alive and slow, and would hold a 32nd of the limit by itself.
many_devices_share_the_limit() {
	local number devices dirty
	devices=$(count 64 200)
	dirty_limit 48
	echo 0 >$parameters/backlog_ms
	for number in $(seq "$devices"); do
		null_disk "d$number" 2
		writer "d$number" --skip 0 --total 512 --fsync
	done
	# The machine's limit takes this long to follow the sysctl down.
	burst d1 4 --skip 0 --rate 128
	for number in $(seq "$devices"); do writer "d$number" --skip 0 --total $((8 * MiB)); done
	wbpace-testtool watch /proc/meminfo Dirty Writeback --seconds 2 >"$scratch/watched"
	read -r _ _ dirty <"$scratch/watched"
	# Each device may have 128 KiB whatever the limit, and one write on top.
	at_most "peak of the machine, KiB" "$dirty" $((48 * MiB * 33 / 32 + devices * 192))
}

# A server and its client are in one cgroup, whose limits the client uses up.
local_throttle_under() {
	local flusher
	cgroup_writeback
	group box
	bind_every_writer
	fs_disk lower 10
	fragile_disk upper dm
	case $1 in
	max_dirty) cgroup_rule box max_dirty=$((4 << 20)) ;;
	memory) echo 48M >$cgroups/test/box/memory.max ;;
	weight) cgroup_rule box weight=1 && writer lower ;;
	esac
	$halt
	writer -g box upper
	sleep 3
	writer -g box -w 'wbpace-testtool flusher' lower
	flusher=$pid
	sleep 2
	measure 6 "$flusher"
	at_least "the flusher, KiB/s" "$(rate "$flusher")" "$([ "$1" = weight ] && echo 48 || echo 256)"
}

reading_sysfs_sums_nothing() {
	local start sums file
	null_disk disk 10
	file=$(bdi disk)/wbpace/backlog
	probe wbpace_wb_stat_sum || skip "the kernel cannot probe the module's sums"
	start=$(now)
	for _ in $(seq 500); do read -r _ <"$file"; done
	sums=$(calls wbpace_wb_stat_sum)
	# A survey sums four counters, and is due every 4 ms.
	at_most "sums for 500 reads" "$sums" $(($(now) - start + 40))
}

written_never_falls() {
	local before objects
	cgroup_writeback
	fs_disk disk 20
	objects=$(cat $parameters/objects)
	group brief
	writer -g brief disk --total $((8 * MiB)) --fsync
	finish "$pid"
	sleep 1
	before=$(shows disk written)
	rm /mnt/disk/file*
	rmdir $cgroups/test/brief
	await 30 objects_at_most "$objects"
	at_least "written, KiB" $(($(shows disk written) / 1024)) $((before / 1024))
	burst disk 4 --fsync
	# As in the stock kernel, the counter lags by a batch for each CPU.
	at_least "after 4 MiB more, KiB" $(($(shows disk written) / 1024)) $((before / 1024 + 4 * MiB - 256))
}

no_dying_cgroups() { [ "$(field $cgroups/test/cgroup.stat nr_dying_descendants)" = 0 ]; }

an_ended_rule_lets_go_unasked() {
	group brief
	cgroup_rule brief weight=200
	rmdir $cgroups/test/brief
	await 10 no_dying_cgroups
}

add adaptive stock_code_decides device
add classic stock_code_decides module
add adaptive a_parked_writer_moves_to_the_stock_code
add any a_dead_device_is_no_fault
add adaptive a_slow_rule_is_no_fault
add kernel the_watchdog_catches_a_broken_policy
for filesystem in f2fs nilfs2 ext4; do add adaptive held_back_metadata $filesystem; done
add adaptive ext4_aborts_under_a_paused_writer
add adaptive nfs_writes lazy
add adaptive nfs_writes eager
add adaptive an_unregistered_device_holds_nobody
add adaptive many_devices_share_the_limit
for limit in max_dirty memory weight; do add adaptive local_throttle_under $limit; done
add adaptive reading_sysfs_sums_nothing
add adaptive written_never_falls
add adaptive an_ended_rule_lets_go_unasked
preparation=start_nfs_server
run_tests
