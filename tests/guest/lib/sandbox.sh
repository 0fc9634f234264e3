# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox disable=SC2034,SC2154 # the files of lib share their variables
# Keeps tests apart. A test's processes live under the cgroup "test" and its servers in "servers";
# what it sets up is undone from lists, in reverse, however it ends.

# defer COMMAND: runs after the test's processes are gone.
defer() { echo "$*" >>"$scratch/undo"; }

# defer_release COMMAND: runs before that, because processes may be stuck until then.
defer_release() { echo "$*" >>"$scratch/release"; }

# finally COMMAND: runs when all else is undone.
finally() { echo "$*" >>"$scratch/final"; }

# join GROUP: moves this shell, even a subshell, to a cgroup under "test".
join() { echo 0 >"$cgroups/test/$1/cgroup.procs"; }

group() { for _group; do mkdir "$cgroups/test/$_group"; done; }

# Gives each group under "test" writeback of its own.
cgroup_writeback() {
	echo '+memory +io' >"$cgroups/cgroup.subtree_control"
	echo '+memory +io' >"$cgroups/test/cgroup.subtree_control"
}

# serve COMMAND...: starts a server that lives as long as the devices made after it; sets $server.
serve() {
	(echo 0 >"$cgroups/servers/cgroup.procs" && exec "$@") &
	server=$!
	defer "stop $server"
}

as_nobody() { setpriv --reuid 65534 --regid 65534 --clear-groups "$@"; }

gone() {
	local state=Z
	{ read -r _ _ state _ <"/proc/$1/stat"; } 2>/dev/null || true
	[ "$state" = Z ]
}

stop() {
	kill -KILL "$1" 2>/dev/null || true
	await 60 gone "$1"
}

show_stacks() {
	local task
	find "$cgroups/test" "$cgroups/servers" -name cgroup.threads -exec cat {} + | head -n 24 | while read -r task; do
		note "task $task $(cat "/proc/$task/comm"): $(head -n 8 "/proc/$task/stack" | sed 's/.* //; s/+.*//' | xargs)"
	done 2>/dev/null
	note "$(grep -E '^(Dirty|Writeback):' /proc/meminfo | xargs)"
}

# bounded SECONDS COMMAND...: runs COMMAND in a subshell with "set -e". It does not wait for the
# subshell, which may be stuck in the kernel, but for its status in a pipe.
bounded() {
	local seconds=$1 status
	shift
	rm -f /tmp/status
	mkfifo /tmp/status
	{
		{
			(
				set -e
				"$@"
			) 7>&-
			echo $? >&7
		} &
		# shellcheck disable=SC3045 # busybox has read -t
		read -r -t "$seconds" status <&7 || status=
	} 7<>/tmp/status
	if [ -z "$status" ]; then
		fail "'$*' took more than $seconds s"
		show_stacks
		return 1
	fi
	[ "$status" = 0 ] || fail "'$*' stopped at a command with status $status"
	return "$status"
}

open_sandbox() {
	mkdir -p "$scratch" "$cgroups/test/main" "$cgroups/servers"
	: >"$scratch/undo"
	: >"$scratch/release"
	: >"$scratch/final"
}

emptied() { grep -q 'populated 0' "$cgroups/test/cgroup.events"; }

# Runs a list. Its steps may find their work done.
unwind() {
	tac "$scratch/$1" >"$scratch/steps"
	set +e
	# shellcheck source=/dev/null
	. "$scratch/steps"
	set -e
}

close_sandbox() {
	local controller
	echo 1 >"$cgroups/test/cgroup.kill"
	default_sysctls
	unwind release 2>/dev/null
	await 120 emptied
	unwind undo
	find "$cgroups/test" -depth -type d -exec rmdir {} +
	for controller in memory io; do
		! grep -qw $controller "$cgroups/cgroup.subtree_control" || echo -$controller >"$cgroups/cgroup.subtree_control"
	done
	unwind final
}
