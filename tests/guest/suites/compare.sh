# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# wbpace compare, and the waits that record and metrics show, on a disk that runs on the host's time.
# Takes: 170 s
# Guest: CLOCK=real CPUS=2 MEM=1G DISKS=1024:30

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

prepare() {
	dirty_limit 24
	adopt disk vda
	format disk ext4 1g
}

# verdicts FIGURE: what the JSON of the last comparison says of the figures with that name.
verdicts() { tr -d ' \n' <"$scratch/json" | grep -oE "\"$1\":\{[^v]*verdict\":\"[a-z]+" | sed 's/.*"//' | sort -u | xargs; }

is_tidy() { [ "$(ls /mnt/disk) $(shows disk policy)" = "lost+found $1" ] && [ ! -e /run/wbpace/compare.json ]; }

# The policy follows the module's again only if the device has none of its own.
is_as_before() {
	is_tidy adaptive && echo classic >$parameters/policy && is_tidy classic && echo adaptive >$parameters/policy
}

it_finds_the_gain_for_commits() {
	prepare
	# The gain grows with the cache, and has to be far above the noise of a busy host.
	dirty_limit 128
	# QEMU lets a request of any size pass at once, and then waits. With large ones, it would work in bursts.
	echo 256 >/sys/block/vda/queue/max_sectors_kb
	wbpace compare /mnt/disk --only commits --size 320M --runs 3 --json >"$scratch/json" 2>"$scratch/said"
	matches "what it said first" "$(grep -v ': run ' "$scratch/said" | xargs)" 'writes 1.9 GiB to vda.*320 MiB at a time.*other users'
	same "the order" "$(sed -n 's/.*, under //p' "$scratch/said" | cut -c1 | xargs)" 'k a a k k a'
	same "the mean commit" "$(verdicts mean_commit_seconds)" better
	matches "the JSON" "$(xargs <"$scratch/json")" "filesystem: ext4.*kernel: $(uname -r | cut -d+ -f1)"
	same "names of this machine in it" "$(grep -E 'mnt|vda' "$scratch/json")" ""
	verdict "nothing is left" is_as_before
	xargs <"$scratch/json" | grep -o 'mean_commit[^v]*' | sed 's/^/#   /'
}

it_finds_no_difference_between_equals() {
	prepare
	knob disk wbpace/policy kernel
	defer "knob disk wbpace/policy default"
	wbpace compare /mnt/disk --only copy --size 16M --runs 6 --json >"$scratch/json" 2>/dev/null
	same "the total and the bytes" "$(verdicts total_seconds) $(verdicts written_bytes)" 'noise noise'
	verdict "the device keeps its own policy" is_tidy kernel
}

# start ARGUMENT...: a comparison, until it writes under the stock code.
start() {
	wbpace compare /mnt/disk "$@" >/dev/null 2>"$scratch/said" &
	pid=$!
	await 60 sh -c 'test -s /mnt/disk/wbpace-compare-*/work/data'
	reads "$(bdi disk)/wbpace/policy" kernel
}

it_leaves_nothing_when_interrupted() {
	prepare
	start --size 200M
	rejected 'another comparison' wbpace compare /mnt/disk
	kill -INT "$pid"
	if wait "$pid"; then fail "it succeeded"; fi
	matches "its last words" "$(tail -n 1 "$scratch/said")" interrupted
	verdict "nothing is left after SIGINT" is_as_before
	start -- sh -c 'echo text >data; exec sleep 1000'
	kill -TERM "$pid"
	await 60 gone "$pid"
	verdict "nothing is left after SIGTERM" is_as_before
	same "commands that still run" "$(pgrep -f 'sleep 1000$')" ""
	rejected 'No space left' wbpace compare /mnt/disk -- fallocate -l 2G data
	verdict "nothing is left after a failure" is_as_before
}

after_a_kill_the_next_run_or_the_service_mends_it() {
	prepare
	start --size 200M
	stop "$pid"
	rejected 'had been killed' wbpace compare /mnt/disk -- false
	verdict "the next run has mended it" is_as_before
	start --size 200M
	stop "$pid"
	start_service
	await 60 is_tidy adaptive
}

commit_until_the_end() { run_fio --name=db --filename=/mnt/disk/log --size=4m --bs=4k --rw=write --fdatasync=1 --rate_iops=20 --time_based --runtime=600; }

the_report_names_the_backup() {
	local page
	prepare
	cgroup_writeback
	group backup
	commit_until_the_end &
	await 60 test -s /mnt/disk/log
	wbpace record --output "$scratch/recording" 2>"$scratch/said" &
	pid=$!
	await 60 grep -q wbpace-machine "$scratch/recording"
	(join backup && exec dd if=/dev/zero of=/mnt/disk/backup bs=128k count=720 conv=fsync status=none)
	kill -TERM "$pid"
	wait "$pid"
	same "kprobe events left" "$(grep wbpace $tracing/kprobe_events)" ""
	! grep -q 'kernel lacks' "$scratch/said" || skip "$(grep 'kernel lacks' "$scratch/said" | head -n 1)"
	page=$(wbpace report "$scratch/recording" --output - 2>/dev/null)
	matches "the verdict" "$(echo "$page" | grep 'class="verdict"')" 'fio waited up to .* in fdatasync on vda.* The likely cause is dd in /test/backup'
	matches "the advice" "$page" '<pre>sudo wbpace load</pre>'
}

# series NAME: the value of that metric for the disk.
series() { wbpace metrics | grep "^wbpace_$1" | grep 'device="vda"' | tail -n 1 | sed 's/.* //'; }

metrics_count_each_wait() {
	local before
	prepare
	before=$(series sync_wait_seconds_count)
	for _ in 1 2 3; do dd if=/dev/zero of=/mnt/disk/log bs=1M count=12 conv=fsync status=none; done
	sync -f /mnt/disk
	same "waits" $(($(series sync_wait_seconds_count) - before)) 4
	same "the last bucket" "$(series sync_wait_seconds_bucket)" "$(series sync_wait_seconds_count)"
	at_least "their time, ms" "$(series sync_wait_seconds_sum | awk '{ print int($1 * 1000) }')" 600
}

a_finished_container_is_seen_to_hold_the_cache() {
	prepare
	dirty_limit 200
	cgroup_writeback
	group box
	(join box && zeros /mnt/disk/left 30)
	matches top "$(wbpace top --once --interval 100ms)" '^ *(2[5-9]|3[01])[.0-9]* MiB .* /test/box$'
	matches "its JSON" "$(wbpace top --once --json --interval 100ms | xargs)" 'dirty: [23][0-9]{7}, path: /test/box'
	matches metrics "$(wbpace metrics)" '^wbpace_cache_dirty_bytes\{cgroup="/test/box"\} [23][0-9]{7}$'
	matches status "$(wbpace status /mnt/disk)" '^vda .* (2[5-9]|3[01])[.0-9]* MiB '
}

add adaptive it_finds_the_gain_for_commits
add adaptive it_finds_no_difference_between_equals
add adaptive it_leaves_nothing_when_interrupted
add adaptive after_a_kill_the_next_run_or_the_service_mends_it
add adaptive metrics_count_each_wait
add kernel the_report_names_the_backup
add kernel a_finished_container_is_seen_to_hold_the_cache
run_tests
