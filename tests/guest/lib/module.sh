# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox disable=SC2034,SC2154 # the files of lib share their variables
# The module and the settings that it obeys.

parameters=/sys/module/wbpace/parameters
patch=/sys/kernel/livepatch/wbpace
rules=/proc/fs/wbpace/rules

hook_is() { local way && read -r way <$parameters/hook && [ "$way" = "$1" ]; }

# Only a livepatch has a transition.
settled() { local busy && { hook_is ftrace || { read -r busy <$patch/transition && [ "$busy" = 0 ]; }; }; }

# load_module [PARAMETER=VALUE...]
load_module() {
	insmod /wbpace.ko hook="$HOOK" "$@"
	await 60 settled
}

# The patch gives up its reference to the module a little after its directory has gone.
unload_module() {
	if [ -e $patch ]; then
		await 60 settled
		echo 0 >$patch/enabled
		await 60 test ! -e $patch
	fi
	await 20 rmmod wbpace
}

# use POLICY: puts that policy in force with its defaults; "kernel" unloads the module.
use() {
	policy=$1
	if [ "$1" = kernel ]; then
		[ ! -e $parameters ] || unload_module
		return
	fi
	[ -e $patch ] || [ ! -e $parameters ] || hook_is ftrace || unload_module
	[ -e $parameters ] || load_module policy="$1"
	echo "$1" >$parameters/policy
	echo default >$parameters/backlog_ms
	echo auto >$parameters/backlog_scope
}

# A time bound that has been set holds every writer, from its first pages.
bind_every_writer() { [ "$policy" = kernel ] || echo 2000 >$parameters/backlog_ms; }

# Freezes and thaws all tasks, as a suspend does.
suspend() {
	[ -e /sys/power/pm_test ] || skip "the kernel cannot rehearse a suspend"
	echo 0 >/sys/module/suspend/parameters/pm_test_delay
	echo freezer >/sys/power/pm_test
	echo freeze >/sys/power/state
}

# vm NAME VALUE: sets vm.dirty_NAME.
vm() { echo "$2" >"/proc/sys/vm/dirty_$1"; }

# dirty_limit MIB: sets the dirty limit, with background writeback from half of it.
dirty_limit() {
	vm background_bytes $(($1 << 19))
	vm bytes $(($1 << 20))
}

default_sysctls() {
	vm background_ratio 10
	vm ratio 20
	vm expire_centisecs 3000
	vm writeback_centisecs 500
}

# Leaves the time bound switched on but out of reach, so that the limit under test decides.
distant_time_bound() { [ "$policy" = kernel ] || echo 600000 >$parameters/backlog_ms; }

# cgroup_rule GROUP KEY=VALUE...
cgroup_rule() {
	local id
	id=$(stat -c %i "$cgroups/test/$1")
	shift
	echo "cgroup $id $*" >$rules
}

rule_count_is() { [ "$(wc -l <$rules)" = "$1" ]; }

objects_at_most() { [ "$(cat $parameters/objects)" -le "$1" ]; }

# no_leak COUNT: the module's states return to COUNT, and kmemleak, if there is one, finds nothing.
no_leak() {
	await 30 objects_at_most "$1" || true
	at_most "live states" "$(cat $parameters/objects)" "$1"
	kmemleak_is_content
}

expect_no_leak() { finally no_leak "$(cat $parameters/objects)"; }

# It reports only what is five seconds old and unchanged between two scans.
kmemleak_is_content() {
	local kmemleak=/sys/kernel/debug/kmemleak
	[ -e $kmemleak ] || return 0
	echo scan >$kmemleak
	sleep 6
	echo scan >$kmemleak
	same "kmemleak's reports on wbpace" "$(grep -B12 -A6 wbpace $kmemleak)" ""
}
