# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# Rates, weights and caps for processes and cgroups.
# Takes: 260 s
# Guest: CLOCK=virtual MEM=1G

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

# total PID...: the sum of their rates.
total() {
	local sum=0 one
	for one; do sum=$((sum + $(rate "$one"))); done
	echo $sum
}

# keeps_to KIB_PER_S PID...: together, counted from their start, which was a moment ago.
keeps_to() {
	local wanted=$1 one
	shift
	for one; do echo "0 $started" >"$scratch/since.$one"; done
	sleep 5
	near "the first 5 s, KiB/s" "$(total "$@")" "$wanted" 15
	sleep 15
	near "20 s, KiB/s" "$(total "$@")" "$wanted" 5
}

# process_rate null|nbd|nfs|fuse: far below the device's speed and every dirty limit.
process_rate() {
	if [ "$1" = null ]; then null_disk disk 20; else served_disk disk "$1" 20; fi
	started=$(now)
	writer -r rate=$((2 << 20)) disk --threads 4
	keeps_to $((2 * MiB)) "$pid"
}

rate_changes_under_load() {
	null_disk disk 20
	writer -r rate=$((4 << 20)) disk
	sleep 2
	echo "pid $pid rate=$((256 << 10))" >$rules
	measure 10 "$pid"
	near "lowered, KiB/s" "$(rate "$pid")" 256 15
	echo "pid $pid clear" >$rules
	measure 1 "$pid"
	at_least "cleared, KiB/s" "$(rate "$pid")" $((8 * MiB))
}

the_rest_goes_to_others() {
	local limited
	dirty_limit 32
	null_disk disk 10
	writer -r rate=$((1 << 20)) disk
	limited=$pid
	writer disk
	sleep 12
	measure 10 "$limited" "$pid"
	near "the limited writer, KiB/s" "$(rate "$limited")" $MiB 5
	near "the other, KiB/s" "$(rate "$pid")" $(($(delivered 10) - MiB)) 5
}

# Journal commits and completions in large pieces stop every writer now and then, which must cost no rate.
a_rate_holds_on_a_saturated_disk() {
	local limited='' file
	cgroup_writeback
	group ruled free
	cgroup_rule ruled rate=$((6 << 20))
	volume disk custom ext4
	(join free && exec dd if=/dev/zero of=/mnt/disk/free bs=1M status=none) &
	sleep 2
	for file in 1 2 3; do
		(join ruled && exec dd if=/dev/zero of=/mnt/disk/$file bs=64k status=none) &
		limited="$limited $!"
	done
	sleep 1
	# shellcheck disable=SC2086 # a list of processes
	measure 20 $limited && near "the three together, KiB/s" "$(total $limited)" $((6 * MiB)) 5
}

subtree_rate_spans_devices() {
	local first second
	group top top/a top/b
	cgroup_rule top rate=$((3 << 20))
	null_disk one 20
	null_disk two 20
	started=$(now)
	writer -g top/a one
	first=$pid
	writer -g top/b two --threads 2
	second=$pid
	writer -g top two
	keeps_to $((3 * MiB)) "$first" "$second" "$pid"
}

tightest_ancestor_wins() {
	local below_tight
	group tight tight/loose loose loose/tight
	cgroup_rule tight rate=$((1 << 20))
	cgroup_rule tight/loose rate=$((8 << 20))
	cgroup_rule loose rate=$((8 << 20))
	cgroup_rule loose/tight rate=$((2 << 20))
	null_disk disk 20
	writer -g tight/loose -r rate=$((4 << 20)) disk
	below_tight=$pid
	writer -g loose/tight disk
	sleep 1
	measure 10 "$below_tight" "$pid"
	near "a loose rule below a tight one, KiB/s" "$(rate "$below_tight")" $MiB 5
	near "a tight rule below a loose one, KiB/s" "$(rate "$pid")" $((2 * MiB)) 5
}

# shares_1_2_4 PID PID PID
shares_1_2_4() {
	local sum
	sleep 12
	measure 15 "$@" disk
	sum=$(total "$@")
	near "weight 100, KiB/s" "$(rate "$1")" $((sum / 7)) 5
	near "weight 200, KiB/s" "$(rate "$2")" $((sum * 2 / 7)) 5
	near "weight 400, KiB/s" "$(rate "$3")" $((sum * 4 / 7)) 5
	busy disk 10 97
}

process_weights() {
	local weight
	dirty_limit 32
	null_disk disk 10
	for weight in 100 200 400; do
		writer -r weight=$weight disk
		set -- "$@" "$pid"
	done
	shares_1_2_4 "$@"
}

# cgroup_weights shared|own: the writeback of the groups. The lightest has the most writers.
cgroup_weights() {
	local entry
	bind_every_writer
	dirty_limit 32
	if [ "$1" = own ]; then
		cgroup_writeback
		fs_disk disk 10
	else
		null_disk disk 10
	fi
	set --
	for entry in 100:4 200:2 400:1; do
		group "w${entry%:*}"
		cgroup_rule "w${entry%:*}" "weight=${entry%:*}"
		writer -g "w${entry%:*}" disk --threads "${entry#*:}"
		set -- "$@" "$pid"
	done
	shares_1_2_4 "$@"
}

# tenant NAME CHILD...: its children have both controllers.
tenant() {
	local name=$1 child
	shift
	group "$name"
	echo '+memory +io' >"$cgroups/test/$name/cgroup.subtree_control"
	for child; do group "$name/$child"; done
}

more_cgroups_buy_a_tenant_nothing() {
	local child
	dirty_limit 32
	cgroup_writeback
	fs_disk disk 10
	group one
	tenant many 1 2 3 4
	for child in 1 2 3 4; do writer -g many/$child disk; done
	sleep 3
	writer -g one disk
	sleep 9
	measure 8 "$pid" disk
	near "the tenant with one cgroup, KiB/s" "$(rate "$pid")" $(($(delivered 10) / 2)) 10
	busy disk 10 95
}

# It ranks siblings only, and is followed when it changes.
io_weight_ranks_siblings() {
	local light heavy
	dirty_limit 32
	cgroup_writeback
	tenant slice light heavy
	group outsider
	[ -e $cgroups/test/slice/io.weight ] || skip "the kernel has no io.weight"
	fs_disk disk 10
	writer -g slice/light disk
	light=$pid
	writer -g slice/heavy disk
	heavy=$pid
	writer -g outsider disk
	sleep 3
	echo 400 >$cgroups/test/slice/heavy/io.weight
	sleep 9
	measure 8 "$light" "$heavy" "$pid"
	near "400 against 100, percent" $(($(rate "$heavy") * 100 / $(rate "$light"))) 400 10
	near "their slice against its sibling, percent" $(($(total "$light" "$heavy") * 100 / $(rate "$pid"))) 100 10
}

# The capped cgroup is due most of the disk, and holds a backlog. A cgroup has the name of a file that is read.
a_capped_cgroup_leaves_its_share() {
	dirty_limit 32
	cgroup_writeback
	group capped slice
	echo +memory >$cgroups/test/slice/cgroup.subtree_control
	group slice/free slice/free/io.max
	cgroup_rule capped weight=1000
	fs_disk disk 10
	echo "$(cat /sys/block/disk/dev) wbps=$((256 << 10))" >$cgroups/test/capped/io.max
	defer_release "echo '$(cat /sys/block/disk/dev) wbps=max' >$cgroups/test/capped/io.max"
	writer -g capped disk --block 16 --rate 1024
	sleep 8
	writer -g slice/free disk
	sleep 10
	measure 6 "$pid" disk
	note "the other writes $(rate "$pid") KiB/s"
	busy disk 10 90
}

idle_class_yields() {
	local idle
	dirty_limit 32
	null_disk disk 10
	writer -w 'ionice -c3' disk
	idle=$pid
	writer disk
	sleep 12
	measure 8 "$idle" "$pid" disk
	near "the idle class's seventeenth, KiB/s" "$(rate "$idle")" $(($(total "$idle" "$pid") / 17)) 25
	busy disk 10 97
	stop "$pid"
	sleep 12
	measure 4 "$idle" disk
	at_least "the idle class alone, KiB/s" "$(rate "$idle")" $(($(delivered 10) * 85 / 100))
	busy disk 10 97
}

best_effort_levels() {
	local high low
	dirty_limit 32
	null_disk disk 10
	writer -w 'ionice -c2 -n0' disk
	high=$pid
	writer -w 'ionice -c2 -n7' disk
	low=$pid
	writer disk
	sleep 10
	measure 8 "$high" "$low" "$pid"
	near "level 0 against normal, percent" $(($(rate "$high") * 100 / $(rate "$pid"))) 200 10
	near "level 7 against normal, percent" $(($(rate "$low") * 100 / $(rate "$pid"))) 60 15
}

dirty_cap() {
	distant_time_bound
	cgroup_writeback
	group capped
	echo '+memory +io' >$cgroups/test/capped/cgroup.subtree_control
	group capped/a capped/b
	cgroup_rule capped max_dirty=$((8 << 20))
	fs_disk disk 10
	writer -g capped/a disk
	writer -g capped/b disk
	watch_backlog disk 4
	at_most "peak backlog from the start, KiB" "$peak" $((9 * MiB))
	mark disk
	holds_at disk 4 $((8 * MiB + 512))
	busy disk 10 85
}

rules_read_back() {
	local id
	cgroup_writeback
	group a
	id=$(stat -c %i $cgroups/test/a)
	sleep 1000 &
	echo "pid $! rate=1024" >$rules
	printf 'pid %s weight=10000' $! >$rules
	reads $rules "pid $! rate=1024 weight=10000 max_dirty=0"
	echo "pid $! rate=0 weight=0" >$rules
	reads $rules ""
	echo "pid $! clear" >$rules
	cgroup_rule a max_dirty=1048576 weight=1
	reads $rules "cgroup $id rate=0 weight=1 max_dirty=1048576"
	rmdir $cgroups/test/a
	await 10 rule_count_is 0
}

a_thread_names_its_process() {
	local thread
	null_disk disk 20
	writer disk --threads 2 --rate $((4 * MiB))
	sleep 1
	for thread in "/proc/$pid/task"/*; do [ "${thread##*/}" = "$pid" ] || break; done
	echo "pid ${thread##*/} rate=1048576" >$rules
	reads $rules "pid $pid rate=1048576 weight=0 max_dirty=0"
	measure 6 "$pid"
	near "both threads, KiB/s" "$(rate "$pid")" $MiB 15
}

a_reused_pid_inherits_nothing() {
	local old
	[ -e /proc/sys/kernel/ns_last_pid ] || skip "the kernel has no pid namespaces, so no pid can be chosen"
	null_disk disk 20
	writer -r rate=65536 disk --total 64
	old=$pid
	finish "$pid"
	# The next process to be forked gets that number, which a command substitution would take.
	(
		echo $((old - 1)) >/proc/sys/kernel/ns_last_pid
		wbpace-testtool write /dev/disk --total $((4 * MiB)) >"$scratch/writer.$old" &
		same "the new pid" $! "$old"
		finish $!
		at_most "4 MiB under the reused pid, ms" "$elapsed_ms" 1000
	)
	await 10 rule_count_is 0
}

# The writer's own rule never binds. It runs with that rule alone, and beside 16383 others.
many_rules() {
	local alone accepted error
	echo 0 >$parameters/backlog_ms
	group own crowd
	cgroup_rule own rate=$((1 << 40))
	null_disk disk 0
	writer -g own disk --block 4 --total $((32 * MiB)) --fsync
	finish "$pid"
	alone=$elapsed_ms
	# Much cheaper than searching for them.
	defer "(cd $cgroups/test/crowd && seq 16383 | xargs rmdir)"
	wbpace-testtool fill-rules $rules $cgroups/test/crowd 20000 >"$scratch/filled"
	read -r accepted error <"$scratch/filled"
	same "rules accepted, and the refusal" "$((accepted + 1)) $error" "16384 ENOSPC"
	cgroup_rule own weight=200
	cgroup_rule own weight=0
	sleep 1
	writer -g own disk --block 4 --total $((32 * MiB)) --fsync
	finish "$pid"
	at_most "32 MiB with a full table, ms" "$elapsed_ms" $((alone * 6 / 5 + 1))
	rmdir $cgroups/test/crowd/0
	await 10 cgroup_rule crowd weight=1
}

both=classic,adaptive
add $both process_rate null
add adaptive process_rate nbd
add classic process_rate fuse
add adaptive process_rate nfs
add $both rate_changes_under_load
add $both the_rest_goes_to_others
add adaptive a_rate_holds_on_a_saturated_disk
add $both subtree_rate_spans_devices
add $both tightest_ancestor_wins
add $both process_weights
add $both cgroup_weights shared
add $both cgroup_weights own
add adaptive more_cgroups_buy_a_tenant_nothing
add adaptive io_weight_ranks_siblings
add adaptive a_capped_cgroup_leaves_its_share
add $both idle_class_yields
add $both best_effort_levels
add $both dirty_cap
add adaptive rules_read_back
add adaptive a_thread_names_its_process
add adaptive a_reused_pid_inherits_nothing
add adaptive many_rules
preparation=start_nfs_server
run_tests
