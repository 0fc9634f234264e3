# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# What differs between kernels. make test also runs this on Linux 6.12. The memory controller is off, as on a Raspberry Pi.
# Takes: 50 s
# Guest: CLOCK=virtual MEM=1G
# Kernel parameters: cgroup_disable=memory

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

a_held_copy_is_traced_and_reported() {
	matches check "$(wbpace check)" 'is running wbpace'
	model_disk stick stick
	format_stick stick exfat
	zeros /mnt/stick/film 80 &
	sleep 1
	treated stick time removable
	trace_for 1 balance_dirty_pages
	near "traced wb_setpoint, KiB" $(($(traced mean balance_dirty_pages wb_setpoint) * page_kib)) \
		$(($(shows stick limit) * 3 / 4096)) 30
	wbpace record --duration 2s --output "$scratch/recording" 2>/dev/null
	matches "the report" "$(wbpace report "$scratch/recording" --output - 2>/dev/null)" '% of the time paused: <b>the time bound'
}

# It has a bdi of its own, and tells of a rename only by a time stamp.
btrfs_on_a_stick_is_committed() {
	local commits
	model_disk stick stick
	format_stick stick btrfs
	echo text >/mnt/stick/old
	start_service
	await 10 is_left /mnt/stick clean
	commits=$(grep '^commits' /sys/fs/btrfs/*-*/commit_stats)
	mv /mnt/stick/old /mnt/stick/new
	matches "what is left after a rename" "$(left /mnt/stick)" 'unsynced|pages|metadata'
	await 5 is_left /mnt/stick clean
	verdict "it has committed since" test "$(grep '^commits' /sys/fs/btrfs/*-*/commit_stats)" != "$commits"
}

# The stock code shows the share of a device that has never written. In Linux 6.12 that is nothing. The device is
# stalled, since its first completed write would earn it the whole limit.
a_new_device_starts_as_under_the_stock_code() {
	local stock
	dirty_limit 200
	fragile_disk disk dm
	$halt
	knob disk strict_limit 1
	stock=$(bdi_stat disk BdiDirtyThresh)
	writer disk
	sleep 2
	at_most "the backlog, KiB" "$(backlog disk)" $((stock + MiB))
	at_least "the same" "$(backlog disk)" $((stock / 2))
}

# is_refused NAME CAUSE: the module takes that function for the one that it wants to replace.
is_refused() {
	grep -q ' __wb_update_bandwidth$' /proc/kallsyms || skip "this kernel has inlined the function"
	wbpace-testtool rename-symbol /wbpace.ko "$scratch/wbpace.ko" __wb_update_bandwidth "$1"
	# A shorter name is padded with zeros.
	rejected "$1[^ ]*\\(\\) .*$2.* use another kernel" wbpace load --module "$scratch/wbpace.ko"
	verdict "nothing is left loaded" test ! -e /sys/module/wbpace -a ! -e $rules
}

add adaptive a_held_copy_is_traced_and_reported
add adaptive btrfs_on_a_stick_is_committed
add kernel,classic a_new_device_starts_as_under_the_stock_code
add kernel is_refused folio_account_cleaned inlined
add kernel is_refused wb_update_bandwidth arguments
run_tests
