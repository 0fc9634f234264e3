# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Helpers for the scripts that `wbpace-bench --search` draws, on top of lib.sh. Writer N has the file /mnt/N.

# Finer than /proc/uptime: some draws take a tenth of a second.
now() { awk '/^now at/ { printf "%.6f", $3 / 1e9; exit }' /proc/timer_list; }

# confine N: gives that writer a cgroup of its own.
confine() { echo '+io +memory' >/sys/fs/cgroup/cgroup.subtree_control && mkdir "/sys/fs/cgroup/writer$1" || exit 1; }

limit_memory() { echo "$2M" >"/sys/fs/cgroup/writer$1/memory.max" || exit 1; }
limit_io() { echo "$(cat "/sys/block/$DISK/dev") wbps=$(($2 << 20))" >"/sys/fs/cgroup/writer$1/io.max" || exit 1; }

enter() { [ ! -d "/sys/fs/cgroup/writer$1" ] || echo 0 >"/sys/fs/cgroup/writer$1/cgroup.procs"; }

# fill N MIB, reserve N MIB: prepare the file from within the writer's cgroup, which then owns its pages and its inode.
fill() { (enter "$1" && zeros "/mnt/$1" "$2" fsync) || exit 1; }
reserve() { (enter "$1" && fallocate -l "$2M" "/mnt/$1") || exit 1; }

# start_writer N ARGUMENT...: see `wbpace-testtool phases --help`.
running=
start_writer() {
	number=$1
	shift
	(enter "$number" && exec wbpace-testtool phases "/mnt/$number" "$@") >"/tmp/writer$number" &
	running="$running $!"
}

await_writers() { for pid in $running; do wait "$pid" || return; done; }

report_writer() {
	read -r elapsed_us p99_us worst_us steady_p99_us <"/tmp/writer$1" || exit 1
	result "writer$1_s" "$(calc "$elapsed_us / 1000000")"
	result "writer$1_p99_ms" "$(calc "$p99_us / 1000")"
	result "writer$1_max_ms" "$(calc "$worst_us / 1000")"
	[ "$steady_p99_us" = - ] || result "writer$1_steady_p99_ms" "$(calc "$steady_p99_us / 1000")"
}
