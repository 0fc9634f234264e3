# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# Runs the commands of Documentation/walkthrough.md, and checks what the page says of them.
# Takes: 30 s
# Guest: POLICY=kernel CLOCK=virtual

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

the_page_is_true() {
	local said
	[ -d /sys/kernel/livepatch ] || skip "the page is for a kernel with livepatch"
	defer_release "umount /mnt/btrfs /mnt/nbd; losetup -d /dev/loop0; nbd-client -d /dev/nbd0"
	# shellcheck disable=SC2016 # the backticks are the page's
	sed -n '/^```sh$/,/^```$/ { /^```/d; s|^echo 0 >.*/enabled$|rmmod wbpace \|\| true\n&|; p }' /tests/walkthrough.md >"$scratch/commands"
	sh -e "$scratch/commands" >"$scratch/said" 2>&1 || fail "a command has failed"
	said=$(cat "$scratch/said")
	sed 's/^/#   /' "$scratch/said"
	for line in '^adaptive$' '^43:0$' '^7:0$' '^btrfs-1$' '^events: 0$' '^max$' \
		'balance_dirty_pages: bdi 43:0: .* task_ratelimit=[1-9]' 'wbpace is active' 'Resource temporarily unavailable'; do
		echo "$said" | grep -Eq -- "$line" || fail "no line matches '$line'"
	done
	near "the limit of the btrfs, KiB" $(($(echo "$said" | sed -n 's/^limit: //p') / 1024)) $((5 * MiB)) 10
	verdict "the module is gone" test ! -e /sys/module/wbpace
}

add kernel the_page_is_true
run_tests
