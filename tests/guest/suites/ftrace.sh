# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# Without livepatch, nothing but the module itself keeps its code in memory for the tasks that run it.
# Takes: 50 s
# Guest: CLOCK=real CPUS=2 MEM=1G HOOK=ftrace

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

the_tool_uses_it() {
	matches load "$(wbpace load --hook ftrace)" 'active.*through ftrace'
	verdict "there is no livepatch" test ! -e $patch
	matches status "$(wbpace status)" '^wbpace is active'
	matches status "$(wbpace status)" 'hooked in through ftrace'
	matches check "$(wbpace check)" 'is running wbpace, through ftrace'
	same "changing the hook" "$(wbpace-testtool put $parameters/hook auto)" EACCES
	matches "switching ftrace off" "$(wbpace-testtool put /proc/sys/kernel/ftrace_enabled 0)" 'EBUSY|EOPNOTSUPP'
	matches unload "$(wbpace unload)" 'unloaded.*ftrace'
	same "what ftrace still redirects" "$(cat $tracing/enabled_functions)" ""
}

a_refused_load_leaves_nothing() {
	wbpace-testtool rename-symbol /wbpace.ko "$scratch/wbpace.ko" bdi_set_max_ratio_no_scale bdi_set_max_ratio_no_scalX
	rejected 'kernel lacks bdi_set_max_ratio_no_scalX' wbpace load --hook ftrace --module "$scratch/wbpace.ko"
	verdict "nothing is left loaded" test ! -e /sys/module/wbpace -a ! -e $rules
}

# One writer has gone through the module into the stock code, and the other sleeps in the module.
parked_writers_outlive_the_module() {
	local stock paced
	dirty_limit 32
	fragile_disk dead dm
	cap dead 4
	$halt
	knob dead wbpace/policy kernel
	park_writer dead
	stock=$pid
	knob dead wbpace/policy default
	park_writer dead
	paced=$pid
	same "the module on the first writer's stack" "$(grep wbpace "/proc/$stock/stack")" ""
	await 20 grep -q wbpace "/proc/$paced/stack"
	rmmod wbpace
	$resume
	await 60 progress_above "$stock" $(($(progress "$stock") + MiB))
	await 60 progress_above "$paced" $(($(progress "$paced") + MiB))
}

reload() {
	rmmod wbpace
	load_module
	knob disk wbpace/policy "$([ $(($1 % 2)) = 1 ] && echo kernel || echo default)"
	sleep 0.2
}

# Another handler on the same functions makes ftrace go through its list, and not straight to the module's.
reloads_beside_a_tracer() {
	two_busy_disks
	echo balance_dirty_pages wb_over_bg_thresh >$tracing/set_ftrace_filter
	defer "echo nop >$tracing/current_tracer; : >$tracing/set_ftrace_filter"
	echo function >$tracing/current_tracer
	beside_writers "$(count 3 60)" reload
	await 20 grep -q 'balance_dirty_pages <-' $tracing/trace
	at_least pauses "$(shows greedy pause_count)" 1
}

add kernel the_tool_uses_it
add kernel a_refused_load_leaves_nothing
add adaptive parked_writers_outlive_the_module
add adaptive reloads_beside_a_tracer
run_tests
