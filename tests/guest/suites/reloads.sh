# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# Races: the module, its policy and its settings change while writers are throttled and their data is
# verified.
# Takes: 90 s
# Guest: CLOCK=real CPUS=2 MEM=1G

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

reload() {
	unload_module
	load_module policy="$policy"
	echo "pid $greedy weight=200" >$rules
	knob disk wbpace/policy "$([ $(($1 % 2)) = 1 ] && echo kernel || echo default)"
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
	case $(($1 % 5)) in 0) next=classic ;; 1) next=threshold ;; 2 | 4) next=kernel ;; *) next=adaptive ;; esac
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

add any load_cycles
add adaptive policy_switches
add adaptive concurrent_settings
run_tests
