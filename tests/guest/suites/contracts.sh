# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# wbpace is in charge, tells the truth about it, and keeps what the kernel promises its callers.
# Takes: 130 s
# Guest: CLOCK=virtual MEM=1G

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

saturate() {
	dirty_limit 32
	null_disk disk 10
	writer disk "$@"
}

# ftrace marks with an I each function whose calls a handler may send elsewhere.
is_redirected() {
	grep -q "^$1 (.* I " $tracing/enabled_functions || return
	hook_is ftrace || test -d $patch/vmlinux/"$1",*
}

# Nothing here may read debugfs, /proc/vmstat or a byte limit: those call the stock functions too.
stock_code_is_not_reached() {
	local function stock='' hooks='' total=0 bandwidth=__wb_update_bandwidth
	grep -q " $bandwidth\$" /proc/kallsyms || bandwidth=wb_update_bandwidth
	saturate
	for function in wb_position_ratio domain_dirty_limits __wb_calc_thresh wb_update_dirty_ratelimit \
		wb_update_write_bandwidth wb_dirty_limits domain_over_bg_thresh; do
		if probe $function; then stock="$stock $function"; fi
	done
	for function in balance_dirty_pages $bandwidth wb_over_bg_thresh; do
		verdict "$function is redirected" is_redirected "$function"
		probe "$function"
		hooks="$hooks $function"
	done
	# The flusher's callback is due only where no writer has taken the tick.
	null_disk quiet 10
	burst quiet 8 --fsync
	sleep 4
	for function in $hooks; do at_least "calls of $function" "$(calls "$function")" 1; done
	for function in $stock; do at_most "calls of $function" "$(calls "$function")" 0; done
	at_least pauses "$(shows disk pause_count)" 10
	use kernel
	for function in $stock; do total=$((total - $(calls "$function"))); done
	sleep 3
	for function in $stock; do total=$((total + $(calls "$function"))); done
	at_least "calls of$stock after unloading" $total 50
}

refuses_a_kernel_that_lacks_a_symbol() {
	wbpace-testtool rename-symbol /wbpace.ko "$scratch/wbpace.ko" wb_start_background_writeback wb_start_background_writebacX
	insmod "$scratch/wbpace.ko" 2>/dev/null || true
	verdict "nothing is left loaded" test ! -e /sys/module/wbpace -a ! -e $patch -a ! -e $rules
	matches "the log" "$(dmesg | grep wbpace:)" 'wbpace: kernel lacks wb_start_background_writebacX'
	saturate
	holds_at disk 4 $((32 * MiB))
}

files_on_present_and_future_devices() {
	local name file
	null_disk present 10
	load_module policy=classic backlog_ms=1234
	null_disk future 10
	for name in present future; do
		reads "$(bdi $name)/wbpace/policy" classic
		reads "$(bdi $name)/wbpace/backlog_ms" 1234
		reads "$(bdi $name)/wbpace/bound" none
		for file in bandwidth backlog written pause_count pause_total_ms; do reads "$(bdi $name)/wbpace/$file" 0; done
		for file in limit pos_ratio dirty_ratelimit; do matches $file "$(shows $name $file)" '^[0-9]+$'; done
	done
	unload_module
	same "left after unloading" "$(find /sys/class/bdi/*/ /proc/fs -maxdepth 1 -name wbpace)" ""
}

# Four writers settle at a quarter of the device each, and both tracepoints and sysfs say so.
settles_and_reports() {
	local speed first setpoint paused before
	speed=$(delivered 10)
	saturate --threads 3
	writer disk
	first=$pid
	sleep 20
	mark disk "$first"
	paused=$(shows disk pause_total_ms)
	trace_for 4 balance_dirty_pages bdi_dirty_ratelimit
	paused=$(($(shows disk pause_total_ms) - paused))
	near "one of four writers, KiB/s" "$(rate "$first")" $((speed / 4)) 10
	busy disk 10 97
	near "bandwidth, KiB/s" $(($(shows disk bandwidth) / 1024)) "$speed" 10
	near "the kernel's copy of it, KiB/s" "$(bdi_stat disk BdiWriteBandwidth)" "$speed" 15
	near "backlog, KiB" $(($(shows disk backlog) / 1024)) "$(backlog disk)" 10
	before=$(progress disk)
	written_since disk $(($(shows disk written) / 1024)) "$before"
	between "limit, KiB" $(($(shows disk limit) / 1024)) $(($(backlog disk) - MiB)) $((33 * MiB))
	near "pause_total_ms of four writers in 4 s" $paused 16000 15
	near "traced task_ratelimit, KiB/s" "$(traced mean balance_dirty_pages task_ratelimit)" $((speed / 4)) 20
	near "traced wb_dirty, KiB" $(($(traced mean balance_dirty_pages wb_dirty) * page_kib)) "$(backlog disk)" 15
	at_most "longest traced pause, ms" "$(traced max balance_dirty_pages pause)" 204
	between "bdi_dirty_ratelimit events in 4 s" "$(traced count bdi_dirty_ratelimit write_bw)" 13 25
	near "traced dirty_rate, KiB/s" "$(traced mean bdi_dirty_ratelimit dirty_rate)" "$speed" 15
	near "traced awrite_bw, KiB/s" "$(traced mean bdi_dirty_ratelimit awrite_bw)" "$speed" 15
	[ "$policy" != threshold ] || return 0
	setpoint=$(traced mean balance_dirty_pages setpoint)
	near "traced dirty against setpoint, pages" "$(traced mean balance_dirty_pages dirty)" "$setpoint" 12
	near "dirty_ratelimit, KiB/s" $(($(shows disk dirty_ratelimit) / 1024)) $((speed / 4)) 30
	near pos_ratio "$(shows disk pos_ratio)" 1024 35
}

global_state_is_traced() {
	saturate
	trace_for 1 global_dirty_state
	same "traced thresh, pages" "$(traced max global_dirty_state thresh)" $((32 * MiB / page_kib))
	same "traced bg_thresh, pages" "$(traced max global_dirty_state bg_thresh)" $((16 * MiB / page_kib))
}

stock_code_takes_over() {
	saturate
	sleep 8
	use kernel
	mark disk "$pid"
	watch_backlog disk 5
	at_most "peak backlog, KiB" "$peak" $((33 * MiB))
	at_least "the writer, KiB/s" "$(rate "$pid")" $(($(delivered 10) * 3 / 4))
	busy disk 10 90
}

a_pause_is_io_wait() {
	local before after
	saturate
	sleep 3
	read -r _ _ _ _ _ before _ </proc/stat
	echo 1 >/proc/sys/kernel/task_delayacct
	defer "echo 0 >/proc/sys/kernel/task_delayacct"
	writer disk
	sleep 4
	read -r _ _ _ _ _ after _ </proc/stat
	at_least "the CPU's iowait in 4 s, ms" $(((after - before) * 10)) 2000
	at_least "the writer's delay for block I/O, ms" $(($(cut -d' ' -f42 "/proc/$pid/stat") * 10)) 2000
}

a_fatal_signal_ends_a_pause() {
	dirty_limit 16
	fragile_disk disk dm
	$halt
	writer disk
	await 60 still "$pid"
	matches "where the writer waits" "$(cat "/proc/$pid/stack")" 'balance_dirty_pages|wbpace'
	at_most "backlog of a dead device, KiB" "$(backlog disk)" $((17 * MiB))
	at_most "from SIGKILL to exit, ms" "$(time_to_die "$pid")" 1000
}

# A real-time task's limit is a quarter higher.
real_time_margin() {
	local ordinary
	[ "$policy" != adaptive ] || echo 0 >$parameters/backlog_ms
	saturate
	sleep 8
	watch_backlog disk 2
	ordinary=$mean
	stop "$pid"
	writer -w 'chrt -f 1' disk
	sleep 5
	watch_backlog disk 2
	between "a real-time writer's mean backlog, KiB" "$mean" $((ordinary * 108 / 100)) $((42 * MiB))
}

# Another device fills the machine's limit, as the upper half of a stack does.
local_throttle_makes_progress() {
	local flusher
	[ "$policy" != adaptive ] || echo 0 >$parameters/backlog_ms
	dirty_limit 16
	null_disk lower 10
	fragile_disk upper dm
	writer -w 'wbpace-testtool flusher' lower
	flusher=$pid
	sleep 4
	$halt
	writer upper
	sleep 6
	measure 4 "$flusher"
	at_least "the flusher, KiB/s" "$(rate "$flusher")" $(($(delivered 10) / 2))
	at_most "its own backlog, KiB" "$(backlog lower)" $((20 * MiB))
}

add every stock_code_is_not_reached
add kernel refuses_a_kernel_that_lacks_a_symbol
add kernel files_on_present_and_future_devices
add every settles_and_reports
add adaptive global_state_is_traced
add any stock_code_takes_over
add any a_pause_is_io_wait
add any a_fatal_signal_ends_a_pause
add any real_time_margin
add any local_throttle_makes_progress
run_tests
