# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# Devices that stop, fail, fill up or vanish in mid-write. The bounds allow for a busy host; the
# suite "policies" has the tight ones, on the virtual clock.
# Takes: 210 s
# Guest: CLOCK=real CPUS=2 MEM=1G DISKS="16384:10"

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

# survives MIB COMMAND...: COMMAND breaks "fragile" under a writer of so much, which must end with an error.
survives() {
	local doomed total=$(($1 * MiB))
	shift
	dirty_limit 12
	null_disk healthy 10 memory
	writer fragile --total $total --fsync 2>"$scratch/complaint"
	doomed=$pid
	await 60 backlog_above fragile $((3 * MiB))
	"$@"
	await 90 gone "$doomed"
	wait "$doomed" || true
	matches "the writer's complaint" "$(cat "$scratch/complaint")" 'cannot (write|sync)'
	writer healthy
	await 60 backlog_above healthy $((2 * MiB))
	mark healthy
	watch_backlog healthy 2
	at_most "peak backlog of another device, KiB" "$peak" $((14 * MiB))
	busy healthy 10 30
	stop "$pid"
}

nbd_server_killed() {
	nbd_timeout=10
	nbd_disk fragile 10
	survives 64 kill -KILL "$server"
}

unplug() { echo 1 >"$(realpath "/sys/block/$(readlink /dev/fragile)/device")/../remove"; }

virtio_unplugged() {
	finally "echo 1 >/sys/bus/pci/rescan"
	virtio_disk fragile
	# Removal first flushes the disk, and the writer has to outlast that.
	survives 8192 unplug
	verdict "its bdi has gone" test ! -e "$(bdi fragile)"
}

io_errors() {
	modprobe dm-flakey
	null_disk store 10 memory
	mapped_disk fragile store
	survives 64 remap fragile flakey /dev/store 0 0 1 1 error_writes
	remap fragile linear /dev/store 0
	watch_backlog_during fragile write_marked fragile 20
	at_most "peak backlog after the errors, KiB" "$peak" $((14 * MiB))
	verify_marked fragile 20
}

filesystem_full() {
	null_disk fragile 10 memory
	format fragile ext4 40m
	write_marked fragile 4 --end_fsync=1
	dirty_limit 12
	rejected 'No space left' wbpace-testtool write /mnt/fragile/filler
	rm /mnt/fragile/filler
	sync -f /mnt/fragile
	burst fragile 8 --fsync
	verify_marked fragile 4
}

# transition load|unload PID: it finishes, or names the task that holds it up.
transition() {
	local said
	if said=$(wbpace "$1" --timeout 3s 2>&1); then
		note "$said"
	else
		matches "what wbpace $1 said" "$said" "pid $2[,)]"
	fi
}

# parked_writer load|unload: the writer sleeps in the code that is to be replaced.
parked_writer() {
	local parked
	[ "$1" = unload ] || use kernel
	dirty_limit 32
	null_disk healthy 10 memory
	fragile_disk dead dm
	cap dead 4
	$halt
	park_writer dead
	parked=$pid
	transition "$1" "$parked"
	write_marked healthy 8
	$resume
	await 60 progress_above "$parked" $(($(progress "$parked") + MiB))
	if [ "$1" = load ]; then
		wbpace load --policy adaptive >/dev/null
	elif [ -e $parameters ]; then
		wbpace unload >/dev/null
	fi
	verify_marked healthy 8
}

# One writer holds the load up in the stock code, and another then parks in the module's.
load_is_turned_back() {
	local first
	[ -e "${patch%/*}" ] || skip "the kernel has no livepatch"
	dirty_limit 32
	fragile_disk dead dm
	cap dead 4
	$halt
	park_writer dead
	first=$pid
	rejected "pid ${first}[,)]" wbpace load --timeout 2s
	writer dead
	await 60 grep -q wbpace_balance "/proc/$pid/stack"
	wbpace unload --timeout 60s >/dev/null
	verdict "the module has gone" test ! -e $parameters
}

add any outage nbd 30 10000 20
add any outage fuse 30 3000 20
add any outage nfs 30 3000 20
add any nbd_server_killed
add any io_errors
add any filesystem_full
add any virtio_unplugged
add any parked_writer unload
add adaptive parked_writer load
add kernel load_is_turned_back
preparation=start_nfs_server
run_tests
