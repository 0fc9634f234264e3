# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# The wbpace tool against the real module and real devices.
# Takes: 130 s
# Guest: CLOCK=virtual MEM=1G

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

quietly() { "$@" >"$scratch/said"; }

# json KEY: the value of that key's last mention in what was said quietly.
json() { grep -o "\"$1\": *[^,}]*" "$scratch/said" | tail -n 1 | sed 's/^[^:]*: *//; s/"//g'; }

check_load_unload() {
	matches status "$(wbpace status)" '^wbpace is not loaded'
	rejected 'not loaded' wbpace unload
	matches check "$(wbpace check)" 'can run wbpace'
	quietly wbpace load --policy classic --backlog 1.5s
	verdict "every task has changed over" settled
	reads $parameters/policy classic
	reads $parameters/backlog_ms 1500
	rejected root as_nobody wbpace unload
	quietly wbpace unload
	verdict "the module has gone" test ! -e /sys/module/wbpace
	wbpace-testtool rename-symbol /wbpace.ko "$scratch/wbpace.ko" wb_start_background_writeback wb_start_background_writebacX
	rejected 'kernel lacks wb_start_background_writebacX' wbpace load --module "$scratch/wbpace.ko"
}

status_tells_the_truth() {
	local before after
	bind_every_writer
	fs_disk stick 10
	writer stick
	sleep 6
	matches "status, as an ordinary user" "$(as_nobody wbpace status)" '^stick .* adaptive .* /mnt/stick$'
	before=$(backlog stick)
	quietly wbpace status --json /mnt/stick
	after=$(backlog stick)
	same name "$(json name)" stick
	near "bandwidth, KiB/s" $(($(json bandwidth) / 1024)) "$(delivered 10)" 10
	# ext4 can report several MiB as complete between two readings.
	between "backlog, KiB" $(($(json backlog) / 1024)) \
		$(((before < after ? before : after) * 85 / 100)) $(((before > after ? before : after) * 115 / 100))
	matches backlog_seconds "$(json backlog_seconds)" '^1\.'
	at_least pause_count "$(json pause_count)" 10
	same treatment "$(json treatment) $(json reason)" 'time all'
	quietly wbpace set /mnt/stick --scope streams --removable on
	matches status "$(wbpace status /mnt/stick)" ' time \(removable\) '
}

# names NAME TARGET...: each target leads to the bdi of NAME, and to no other.
names() {
	local name=$1 target
	shift
	for target; do
		quietly wbpace set "$target" --backlog 777ms
		same "the bdi of $target" "$(grep -lx 777 /sys/class/bdi/*/wbpace/backlog_ms)" "$(bdi "$name")/wbpace/backlog_ms"
		quietly wbpace set "$target" --backlog default
	done
}

# One partition of type 0x83: 65536 sectors from sector 256.
partition() {
	printf '\0\0\0\0\203\0\0\0\0\1\0\0\0\0\1\0' | dd of="/dev/$1" bs=1 seek=446 status=none
	printf '\125\252' | dd of="/dev/$1" bs=1 seek=510 conv=fsync status=none
	blockdev --rereadpt "/dev/$1"
}

set_finds_the_bdi() {
	local id
	null_disk parted 0 memory
	partition parted
	id=$(cat /sys/block/parted/dev)
	names parted /dev/parted /dev/parted1 parted "$id"
	fs_disk plain 0
	mkdir /mnt/plain/dir
	: >"/mnt/plain/dir/a file"
	ln -s "/mnt/plain/dir/a file" "$scratch/link"
	names plain /mnt/plain /mnt/plain/dir/ "/mnt/plain/dir/a file" "$scratch/link"
	fs_disk tree 0 btrfs
	: >/mnt/tree/file
	names tree /mnt/tree /mnt/tree/file
	fuse_mount user /mnt/plain/dir
	names user /mnt/user "/mnt/user/a file"
	served_disk remote nfs 0
	names remote /mnt/remote /mnt/remote/ready
}

set_changes_all_or_nothing() {
	local dir
	null_disk disk 10
	dir=$(bdi disk)
	quietly wbpace set /dev/disk --policy classic --backlog 3s --min-bytes 1MiB --max-bytes 8m --strict-limit on
	rejected 'minimum|min_bytes' wbpace set /dev/disk --policy threshold --min-bytes 9M
	rejected unit wbpace set /dev/disk --policy threshold --backlog 5
	rejected root as_nobody wbpace set /dev/disk --policy threshold
	rejected tmpfs wbpace set /tmp --policy threshold
	rejected /dev/absent wbpace set /dev/absent --policy threshold
	same settings "$(cd "$dir" && cat wbpace/policy wbpace/backlog_ms min_bytes max_bytes strict_limit | xargs)" \
		"classic 3000 1048576 8388608 1"
	writer disk
	sleep 6
	holds_at disk 3 $((8 * MiB))
	quietly wbpace set /dev/disk --min-ratio 0 --max-ratio 12.5
	reads "$dir/max_ratio_fine" 125000
}

limit_sets_lists_and_clears() {
	local lone
	cgroup_writeback
	group batch
	fs_disk disk 20
	writer disk --rate $((4 * MiB))
	lone=$pid
	writer -g batch disk --rate $((4 * MiB))
	quietly wbpace limit --pid "$lone" --rate 1M
	quietly wbpace limit --cgroup /test/batch --rate 2M --weight 300 --max-dirty 32M
	matches "the kernel's rules" "$(cat $rules)" '^cgroup [0-9]+ rate=2097152 weight=300 max_dirty=33554432$'
	matches "the list" "$(wbpace limit --list)" "^pid +$lone .*wbpace-testtool"
	matches "the list" "$(wbpace limit --list)" '^cgroup .* 300 .*/test/batch$'
	sleep 1
	measure 8 "$lone" "$pid"
	near "the process, KiB/s" "$(rate "$lone")" $MiB 10
	near "the cgroup, KiB/s" "$(rate "$pid")" $((2 * MiB)) 10
	rejected 'no process' wbpace limit --pid 4000000 --rate 1M
	rejected root as_nobody wbpace limit --pid "$lone" --clear
	quietly wbpace limit --pid "$lone" --clear
	quietly wbpace limit --cgroup $cgroups/test/batch --clear
	reads $rules ""
}

run_limits_a_command_and_its_children() {
	local start status=0
	null_disk disk 20
	start=$(now)
	wbpace run --rate 2M -- sh -c 'dd if=/dev/zero of=/dev/disk bs=64k count=128 status=none &
		dd if=/dev/zero of=/dev/disk bs=64k count=128 seek=1024 status=none; wait; exit 7' || status=$?
	near "16 MiB at 2 MiB/s, ms" $(($(now) - start)) 8000 10
	same "the command's status" $status 7
	await 10 rule_count_is 0
}

# flush_empties_one_device FILESYSTEM
flush_empties_one_device() {
	fs_disk stick 10 "$1"
	null_disk other 10
	burst stick 40
	burst other 2
	at_least "backlog before, KiB" "$(backlog stick)" $((4 * MiB))
	matches "the verdict" "$(wbpace flush /mnt/stick)" 'safe to unplug'
	at_most "backlog after, KiB" "$(backlog stick)" 64
	at_least "left on another device, KiB" "$(backlog other)" $MiB
}

# One page is less than a CPU keeps to itself of the kernel's counters.
one_dirty_page_is_shown() {
	local before
	fs_disk disk 10
	sync
	before=$(shows disk backlog)
	echo text >/mnt/disk/note
	sleep 0.1
	at_least "the backlog, bytes" "$(shows disk backlog)" $((before + 4096))
}

flush_does_not_vouch_for_a_dead_device() {
	fragile_disk dead dm
	$halt
	burst dead 1
	rejected 'not safe to unplug' wbpace flush /dev/dead --timeout 3s
}

# metric NAME: the whole part of its value for "disk".
metric() { sed -n "s/^wbpace_$1{.*device=\"disk\".*} \([0-9]*\).*/\1/p" "$scratch/said"; }

metrics_match_the_kernel() {
	local before
	null_disk disk 10
	writer disk
	sleep 6
	before=$(progress disk)
	quietly wbpace metrics
	matches metrics "$(cat "$scratch/said")" '^wbpace_active 1$'
	near "bandwidth, KiB/s" $(($(metric bandwidth_bytes_per_second) / 1024)) "$(delivered 10)" 10
	near "backlog, KiB" $(($(metric backlog_bytes) / 1024)) "$(backlog disk)" 15
	written_since disk $(($(metric written_bytes_total) / 1024)) "$before"
	use kernel
	matches "metrics without the module" "$(wbpace metrics)" '^wbpace_active 0$'
}

record_and_report() {
	local said name='<b>&writer'
	dirty_limit 16
	null_disk disk 5
	ln -s "$(which wbpace-testtool)" "$scratch/$name"
	"$scratch/$name" write /dev/disk &
	sleep 4
	said=$(wbpace record --duration 3s --output "$scratch/recording" 2>&1)
	matches "what record said" "$said" 'recorded [1-9][0-9]+ events .* 0 lost'
	same "trace instances left" "$(ls $tracing/instances)" ""
	reads $tracing/set_event ""
	said=$(wbpace report "$scratch/recording" --output "$scratch/page" 2>&1)
	matches "what report said" "$said" 'from [1-9][0-9]+ events, 0 lost, 0 unreadable'
	at_least "lines with a plot" "$(grep -c '<svg' "$scratch/page")" 1
	at_least "lines with the task's name as text" "$(grep -c '&lt;b&gt;&amp;writer' "$scratch/page")" 1
	at_most "lines with it as markup" "$(grep -c "$name" "$scratch/page")" 0
	trace_for 1 balance_dirty_pages bdi_dirty_ratelimit
	said=$(wbpace report "$scratch/trace" --output "$scratch/page" 2>&1)
	matches "what report said of plain text" "$said" 'from [1-9][0-9]* events, 0 lost, 0 unreadable'
}

write_settings() {
	cat >"$scratch/settings" <<-EOF
		version = 1

		[[device]]
		mount = "/mnt/plain"
		backlog = "700ms"

		[[device]]
		filesystem = "btrfs"
		policy = "classic"

		[[device]]
		uuid = "$(blkid -p -s UUID -o value /dev/plain)"
		max_bytes = "24M"

		[[device]]
		bus = "nbd"
		backlog = "5s"

		[[cgroup]]
		path = "/test/batch"
		rate = "3M"
	EOF
}

apply_all_or_nothing() {
	local dir
	fs_disk plain 0
	fs_disk tree 0 btrfs
	group batch
	dir=$(bdi plain)
	write_settings
	matches "the dry run" "$(wbpace apply --dry-run --config "$scratch/settings")" plain
	{ cat "$scratch/settings" && echo 'speed = 1'; } >"$scratch/mistaken"
	rejected 'line 22' wbpace apply --config "$scratch/mistaken"
	reads "$dir/wbpace/backlog_ms" 2000
	reads $rules ""
	quietly wbpace apply --config "$scratch/settings"
	reads "$dir/wbpace/backlog_ms" 700
	reads "$dir/max_bytes" $((24 << 20))
	reads "$dir/wbpace/policy" adaptive
	reads "$(bdi tree)/wbpace/policy" classic
	matches "the rules" "$(cat $rules)" "^cgroup $(stat -c %i $cgroups/test/batch) rate=3145728 "
}

has_setting() { [ "$(shows "$1" "$2")" = "$3" ]; }

apply_watches_for_matches() {
	fs_disk plain 0
	write_settings
	wbpace apply --watch --config "$scratch/settings" >/dev/null &
	await 5 has_setting plain backlog_ms 700
	fs_disk tree 0 btrfs
	await 5 has_setting tree policy classic
	remount tree
	await 5 has_setting tree policy classic
	nbd_disk remote 10
	await 5 has_setting remote backlog_ms 5000
	group batch
	await 5 rule_count_is 1
	unload_module
	load_module
	await 5 has_setting plain backlog_ms 700
}

add kernel check_load_unload
add adaptive status_tells_the_truth
add adaptive set_finds_the_bdi
add adaptive set_changes_all_or_nothing
add adaptive limit_sets_lists_and_clears
add adaptive run_limits_a_command_and_its_children
add adaptive flush_empties_one_device ext4
add adaptive flush_empties_one_device btrfs
add adaptive one_dirty_page_is_shown
add adaptive flush_does_not_vouch_for_a_dead_device
add adaptive metrics_match_the_kernel
add kernel,adaptive record_and_report
add adaptive apply_all_or_nothing
add adaptive apply_watches_for_matches
preparation=start_nfs_server
run_tests
