# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# When writing to a removable device stops, everything reaches it, and the tool and the desktop say so.
# Takes: 250 s
# Guest: CLOCK=virtual MEM=1G

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

cut_off() {
	echo stick >/sys/module/modeldisk/parameters/cut
	defer_release rejoin
}

# The next sync of the device would report the failures.
rejoin() {
	echo stick >/sys/module/modeldisk/parameters/rejoin
	sync /dev/stick 2>/dev/null || true
}

requests() { awk '{ print $5 }' /sys/block/stick/stat; }

# The stick outlasts each test. Its debt for earlier flushes does not, nor does the count of its errors.
stick() {
	unload_module
	load_module
	model_disk stick stick
	format_stick stick "$1"
}

# a_copy_survives_a_cut TYPE SECONDS [service]
a_copy_survives_a_cut() {
	stick "$1"
	[ $# = 2 ] || start_service
	copy_originals stick
	sleep "$2"
	same "what status says is left" "$(left /mnt/stick)" clean
	cut_off
	detach stick
	await 60 is_released
	rejoin
	holds_originals stick "$1"
}

a_saved_document_is_written() {
	local before
	stick exfat
	await 10 is_finished stick
	echo 'Dear reader' >/mnt/stick/letter.txt
	same "what status says is left" "$(left /mnt/stick)" pages
	matches "its time" "$(wbpace status /mnt/stick)" ' KiB  +([1-9][0-9]* ms|-)  '
	matches "what top says" "$(wbpace top --once --interval 2s)" '^stick .* clean '
	before=$(requests)
	sync
	# In Linux 6.12, a sync of exFAT also clears the mark of a mounted volume.
	at_most "requests of a later sync" $(($(requests) - before)) "$(grep -cw exfat_sync_fs /proc/kallsyms)"
}

# Only the journal knows of a rename.
a_journal_is_not_called_clean() {
	stick ext4
	echo text >/mnt/stick/old
	sleep 2
	matches "what is left without the service" "$(left /mnt/stick)" '^(unsynced|pages)$'
	wbpace flush /mnt/stick >/dev/null 2>&1
	same "what is left after a flush" "$(left /mnt/stick)" clean
	mv /mnt/stick/old /mnt/stick/new
	same "what is left after a rename" "$(left /mnt/stick)" unsynced
	start_service
	await 5 is_left /mnt/stick clean
	rejected 'out of range' knob stick wbpace/synced_count $(($(shows stick change_count) + 1))
}

# The filesystem is then in no mount table, as far as the tool can see.
a_journal_out_of_sight_is_synced() {
	stick ext4
	echo text >/mnt/stick/old
	cd /mnt/stick || return
	umount -l /mnt/stick
	reads "$(bdi stick)/wbpace/filesystem_count" 1
	wbpace flush /dev/stick >/dev/null
	same "what is left after a flush" "$(left /dev/stick)" clean
	same "transactions that the flush has left open" "$(open_transactions)" 0
	mv old new
	same "what is left after a rename" "$(left /dev/stick)" unsynced
	(cd / && start_service)
	await 3 is_left /dev/stick clean
	same "transactions that the service has left open" "$(open_transactions)" 0
}

# How many commits a sync of the current directory's filesystem still has to make.
open_transactions() {
	local before
	read -r before _ </proc/fs/jbd2/stick-8/info
	sync -f .
	echo $(($(cut -d' ' -f1 /proc/fs/jbd2/stick-8/info | head -n 1) - before))
}

log_lines() { for _ in $(seq "$1"); do echo 'all is well' >>/mnt/stick/log && sleep 1; done; }

# The stock kernel makes 38 requests in these ten minutes.
a_logger_wears_nothing() {
	local before
	stick exfat
	start_service
	before=$(requests)
	log_lines 600
	at_most "write requests" $(($(requests) - before)) 76
	sleep 5
	same "what is left 5 s after the last line" "$(left /mnt/stick)" clean
	log_lines 10
	zeros /mnt/stick/film 24
	sleep 3
	same "what is left 3 s after a copy" "$(left /mnt/stick)" clean
}

# is_left_alone SETTING VALUE
is_left_alone() {
	stick exfat
	knob stick "wbpace/$1" "$2"
	echo text >/mnt/stick/file
	sleep 5
	reads "$(bdi stick)/wbpace/finish_state" off
	reads "$(bdi stick)/wbpace/pending" pages
}

# The stick writes 45 MiB in three seconds.
an_image_on_a_stick() {
	stick exfat
	zeros /mnt/stick/image 120
	loop_disk inner /mnt/stick/image 120M
	same "the loop device" "$(why inner)" '1 stacked'
	format inner ext4 120m
	zeros /mnt/inner/film 90
	treated inner time removable
	matches "what status says of the stick" "$(left /mnt/stick)" 'pages|elsewhere'
	at_most "left in both caches, KiB" $(($(backlog inner) + $(backlog stick))) $((45 * MiB))
	echo text >/mnt/inner/letter
	start_service
	await 10 is_left /mnt/stick clean
	echo more >>/mnt/inner/letter
	same "the stick, with a file dirty above it" "$(left /mnt/stick)" elsewhere
	await 10 is_left /mnt/stick clean
	knob stick wbpace/removable 0
	same "the loop device on a fixed disk" "$(why inner)" '0 fixed'
}

the_system_needs_it() {
	stick ext4
	same "a stick" "$(why stick)" '1 medium'
	start_service
	defer "rm -f /etc/fstab"
	printf '/dev/stick /mnt/stick/ ext4 nofail 0 2\r\n' >/etc/fstab
	await 5 is_why stick '0 fstab'
	matches status "$(wbpace status /mnt/stick)" ' no \(fstab\) '
	knob stick wbpace/removable 1
	same "a stick that has been told" "$(why stick)" '1 set'
	knob stick wbpace/removable default
	echo '/dev/stick /mnt/stick ext4 noauto 0 2' >/etc/fstab
	await 5 is_why stick '1 medium'
	rejected 'Invalid argument' knob stick wbpace/system_use much
}

swap_makes_a_disk_fixed() {
	[ -e /proc/swaps ] || skip "the kernel has no swap"
	model_disk stick stick
	mapped_disk upper stick
	start_service
	mkswap /dev/upper 10000 >/dev/null
	swapon /dev/upper
	defer "swapoff /dev/upper 2>/dev/null"
	await 5 is_why stick '0 swap'
	same "the mapped device" "$(why upper)" '0 fixed'
	swapoff /dev/upper
	await 5 is_why stick '1 medium'
	same "the mapped device" "$(why upper)" '1 stacked'
}

# The kernel's own sync before a suspend would wait for the device, with or without the module.
a_silent_stick_holds_up_nothing() {
	null_disk card 20 memory
	mapped_disk silent card
	format silent exfat
	stick exfat
	knob card wbpace/removable 1
	start_service
	echo text >/mnt/silent/file
	stall silent
	await 10 grep -q flushing "$(bdi silent)/wbpace/finish_state"
	echo text >/mnt/stick/file
	sleep 3
	same "the other stick" "$(left /mnt/stick)" clean
	echo 0 >/sys/power/sync_on_suspend
	defer "echo 1 >/sys/power/sync_on_suspend"
	took suspend
	at_most "a suspend, ms" "$ms" 3000
	took unload_module
	at_most "unloading, ms" "$ms" 10000
}

labelled() {
	mkdir -p /run/udev/data
	echo "E:ID_FS_LABEL_ENC=$1" >"/run/udev/data/b$(cat /sys/block/stick/dev)"
	defer "rm -r /run/udev"
}

the_desktop_follows_a_copy() {
	stick exfat
	labelled '<b>R\x26D\x1b'
	start_desktop
	echo text >/mnt/stick/letter
	log_lines 40
	same "what a document and a log show" "$(shown)" ''
	zeros /mnt/stick/film 80
	await 10 has_shown written
	same "what is left then" "$(shows stick pending)" none
	matches "the progress" "$(cat "$scratch/desktop")" '\|[0-9.]+ MiB left, about [1-9] s\.'
	echo more >>/mnt/stick/letter
	sleep 2
	same notifications "$(shown)" '1|Writing to <b>R&D\u{1b};1|<b>R&D\u{1b}: everything is written;1|closed;'
}

dismissed_progress_stays_away() {
	stick ext4
	start_desktop --dismiss
	zeros /mnt/stick/film 120
	await 10 has_shown written
	same notifications "$(shown)" '1|Writing to stick;2|stick: everything is written;'
	same "calls for the progress" "$(grep -c Writing "$scratch/desktop")" 2
}

the_desktop_tells_of_a_failure() {
	stick exfat
	start_desktop
	zeros /mnt/stick/film 60
	cut_off
	sleep 20
	same notifications "$(shown)" '1|Writing to stick;1|Writing to stick has failed;'
	matches status "$(wbpace status /mnt/stick)" 'writing has failed'
}

# ends_with EXTENDED_REGEX: "wbpace notify" ends, with one line.
ends_with() {
	await 40 gone "$notify"
	matches "its last words" "$(tr '\n' ';' <"$scratch/notify")" "^wbpace: [^;]*$1[^;]*(; run [^;]*)?;\$"
}

notify_ends_clearly() {
	rejected '^wbpace: there is no session bus' wbpace notify
	stick exfat
	start_desktop
	stop "$bus"
	ends_with 'bus has closed'
	rm "$scratch/bus"
	start_desktop
	writer stick --rate $((2 * MiB))
	await 20 has_shown Writing
	unload_module
	ends_with 'not loaded'
	same "notifications when the module goes" "$(shown)" '1|Writing to stick;1|closed;'
	rejected 'not loaded' wbpace notify
}

for type in vfat vfat-flush exfat; do add adaptive a_copy_survives_a_cut $type 3; done
for type in ntfs-3g ext4 btrfs; do add adaptive a_copy_survives_a_cut $type 5 service; done
add adaptive a_saved_document_is_written
add adaptive a_journal_is_not_called_clean
add adaptive a_journal_out_of_sight_is_synced
add adaptive is_left_alone policy kernel
add adaptive is_left_alone backlog_ms 0
add adaptive is_left_alone removable 0
add adaptive an_image_on_a_stick
add adaptive the_system_needs_it
add adaptive swap_makes_a_disk_fixed
add adaptive a_silent_stick_holds_up_nothing
add adaptive the_desktop_follows_a_copy
add adaptive dismissed_progress_stays_away
add adaptive the_desktop_tells_of_a_failure
add adaptive notify_ends_clearly
time_limit=900
add adaptive a_logger_wears_nothing
preparation=make_originals
run_tests
