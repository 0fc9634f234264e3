# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# Everyone pays for what they dirty, and nobody else waits while they do.
# Takes: 140 s
# Guest: CLOCK=virtual MEM=1G

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

# debtor FILESYSTEM BLOCK_KIB KIB_PER_S: a writer in the group "slow" is in its first, long wait.
debtor() {
	fs_disk disk 50 "$1"
	group slow
	cgroup_rule slow rate=$(($3 << 10))
	writer -g slow disk --block "$2" --total $(($2 * 2))
	sleep 3
}

# takes_at_most WHAT MS COMMAND...
takes_at_most() {
	local what=$1 most=$2 start
	shift 2
	start=$(now)
	"$@"
	at_most "$what, ms" $(($(now) - start)) $((most * slowness))
}

# still_owes BLOCK_KIB: it has not begun a second write.
still_owes() {
	sleep 3
	at_most "written, KiB" $(($(stat -c %s /mnt/disk/file0) / 1024)) "$1"
}

freeze_group() {
	echo 1 >$cgroups/test/slow/cgroup.freeze
	await 5 grep -q 'frozen 1' $cgroups/test/slow/cgroup.events
	echo 0 >$cgroups/test/slow/cgroup.freeze
}

freeze_filesystem() { fsfreeze --freeze /mnt/disk && fsfreeze --unfreeze /mnt/disk; }

stop_task() {
	kill -STOP "$pid"
	await 5 grep -q 'T (stopped)' "/proc/$pid/status"
	kill -CONT "$pid"
}

write_same_file() { echo other | dd of=/mnt/disk/file0 conv=notrunc status=none; }

# nobody_waits WHO FILESYSTEM small|large: the writer owes a minute.
nobody_waits() {
	local block=16384
	[ "$3" = large ] || block=1024
	debtor "$2" $block $((block / 64))
	takes_at_most "$1" 1500 "$1"
	still_owes $block
}

# interrupt_ends_a_wait running|stopped
interrupt_ends_a_wait() {
	fs_disk disk 50
	group slow
	cgroup_rule slow rate=$((256 << 10))
	sh -c "trap 'exit 7' TERM; echo 0 >$cgroups/test/slow/cgroup.procs
		text=\$(printf %4096s); while :; do echo \"\$text\$text\$text\$text\"; done >/mnt/disk/file" &
	pid=$!
	sleep 1
	cgroup_rule slow rate=1024
	sleep 2
	[ "$1" = running ] || { kill -STOP "$pid" && await 5 grep -q 'T (stopped)' "/proc/$pid/status"; }
	kill -TERM "$pid"
	[ "$1" = running ] || kill -CONT "$pid"
	takes_at_most "from SIGTERM to its handler" 500 await 5 gone "$pid"
}

signals_buy_nothing() {
	fs_disk disk 50
	group slow
	cgroup_rule slow rate=$((256 << 10))
	sh -c "trap : USR1; echo 0 >$cgroups/test/slow/cgroup.procs
		text=\$(printf %131072s); while :; do echo \"\$text\"; done >/mnt/disk/file" &
	pid=$!
	sleep 1
	mark "$pid"
	for _ in $(seq 200); do kill -USR1 "$pid" && sleep 0.05; done
	near "the rate, KiB/s" "$(rate "$pid")" 256 15
}

unloading_does_not_wait() {
	debtor ext4 "$1" $(($1 / 64))
	takes_at_most "unloading" 5000 unload_module
}

a_large_write_is_paced_from_within() {
	debtor ext4 32768 1024
	sleep 7
	between "dirtied in 10 s, KiB" $(($(field "/proc/$pid/io" write_bytes:) / 1024)) $((8 * MiB)) $((14 * MiB))
}

# commands GROUP COUNT DD_OPTION...: each writes a file of its own and exits.
commands() (
	join "$1"
	for number in $(seq "$2"); do dd if=/dev/zero of="/mnt/disk/$1.$number" "$3" "$4" status=none; done
)

# short_commands FILESYSTEM COUNT BLOCK_KIB BLOCKS: beside a writer that picks up what they leave unbilled.
short_commands() {
	local start
	fs_disk disk 50 "$1"
	group slow
	cgroup_rule slow rate=$((1 << 20))
	writer disk --rate $((2 * MiB))
	start=$(now)
	commands slow "$2" "bs=$3k" "count=$4"
	near "$2 commands at 1 MiB/s, ms" $(($(now) - start)) $(($2 * $3 * $4 * 1000 / MiB)) 10
}

others_pages_are_not_billed() {
	fs_disk disk 50 xfs
	writer -r rate=$((1 << 20)) disk
	sleep 1
	commands main 16 bs=2M count=1
	measure 5 "$pid"
	near "the limited writer, KiB/s" "$(rate "$pid")" $MiB 10
}

short_commands_keep_to_a_cap() {
	cgroup_writeback
	fs_disk disk 10 xfs
	group capped
	cgroup_rule capped max_dirty=$((8 << 20))
	sync
	watch_backlog_during disk commands capped 24 bs=2M count=1
	at_most "peak backlog, KiB" "$peak" $((11 * MiB))
}

# short_commands_keep_to_a_weight WEIGHT: beside a copy of weight 300.
short_commands_keep_to_a_weight() {
	local before
	dirty_limit 32
	fs_disk disk 10 xfs
	group script copy
	cgroup_rule script weight="$1"
	cgroup_rule copy weight=300
	writer -g copy disk
	commands script 1000 bs=1M count=1 &
	sleep 12
	before=$(find /mnt/disk -name 'script.*' | wc -l)
	measure 15 "$pid"
	before=$((($(find /mnt/disk -name 'script.*' | wc -l) - before) * MiB / 15))
	near "the script's share, per mille" $((before * 1000 / (before + $(rate "$pid")))) $(($1 * 1000 / ($1 + 300))) 20
}

# container KIND: 96 MiB through a cgroup with room for 20, to a filesystem without cgroup writeback.
container() {
	cgroup_writeback
	if [ "$1" = vfat ]; then fs_disk disk 20 vfat; else served_disk disk "$1" 20; fi
	[ "$1" != fuse ] || knob disk max_ratio 100
	group box
	echo 44M >$cgroups/test/box/memory.max
	(join box && fallocate -l 24M /tmp/heap)
	defer "rm /tmp/heap"
	writer -g box disk --total $((96 * MiB)) --fsync
	watch_backlog_during disk finish "$pid"
	at_most "OOM kills" "$(field $cgroups/test/box/memory.events oom_kill)" 0
	at_most "peak backlog, KiB" "$peak" $((17 * MiB))
	at_most "96 MiB at 20 MiB/s, ms" "$elapsed_ms" $((4800 + 7200 * slowness))
}

for size in small large; do
	add adaptive nobody_waits freeze_filesystem ext4 $size
	add adaptive nobody_waits freeze_group xfs $size
	add classic nobody_waits write_same_file xfs $size
	add adaptive nobody_waits suspend ext4 $size
done
add adaptive nobody_waits stop_task btrfs large
add adaptive interrupt_ends_a_wait running
add adaptive interrupt_ends_a_wait stopped
add adaptive signals_buy_nothing
add adaptive unloading_does_not_wait 1024
add adaptive a_large_write_is_paced_from_within
add adaptive short_commands xfs 8 2048 1
add classic short_commands ext4 8 2048 1
add adaptive short_commands ext4 100 64 1
add adaptive short_commands xfs 30 16 16
add adaptive others_pages_are_not_billed
add adaptive short_commands_keep_to_a_cap
add classic,adaptive short_commands_keep_to_a_weight 100
add any container nfs
add adaptive container fuse
add adaptive container vfat
preparation=start_nfs_server
run_tests
