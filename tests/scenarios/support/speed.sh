# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Scales device speeds by SPEED_PERMILLE, which wbpace-bench --speed sets.

# scaled NUMBER: at least 1, since 0 would mean no limit; but 0 stays 0.
scaled() {
	set -- "$1" $((($1 * ${SPEED_PERMILLE:-1000} + 500) / 1000))
	echo $(($1 > 0 && $2 == 0 ? 1 : $2))
}

# Replaces lib.sh's function, which it calls in a subshell.
disk() (
	# shellcheck source=/dev/null
	. /lib/scenario.sh
	mib=$(scaled "$2")
	disk "$1" "$mib" "${3:-}"
	# null_blk grants a fiftieth of its speed at a time, and never completes a larger request.
	[ "$mib" != 1 ] || echo 4 >"/sys/block/$1/queue/max_sectors_kb"
)
