# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox disable=SC2034,SC2154 # the files of lib share their variables
# A suite's list of tests, and running it with KTAP output.

plan=
planned=0

# A suite may set these: seconds for each test added from here on, and a command to run first.
time_limit=$(count 240 2400)
preparation=:

# The debug kernel is that much slower.
if [ -e /proc/lockdep ]; then slowness=10; else slowness=1; fi

# add POLICIES FUNCTION [ARGUMENT...]: plans a test, once for each policy.
# POLICIES is a list with commas, "every", or "any": the default policy, and every one with SOAK=1.
add() {
	local policies=$1 name
	shift
	[ "$policies" != any ] || [ "${SOAK:-}" = 1 ] || policies=adaptive
	case $policies in any | every) policies=classic,threshold,adaptive ;; esac
	policies=${UNDER:-$policies},
	while [ -n "$policies" ]; do
		name="${policies%%,*} $*"
		policies=${policies#*,}
		# shellcheck disable=SC2254 # ONLY is a pattern
		case $name in *${ONLY:-}*) ;; *) continue ;; esac
		plan="$plan$time_limit $name;"
		planned=$((planned + 1))
	done
}

enter_test() {
	join main
	use "$1"
	shift
	"$@"
}

kernel_is_quiet() {
	local trouble
	trouble=$(dmesg -c | grep -E -A25 'WARNING:|BUG:|UBSAN:|INFO: task .* blocked|INFO: rcu.* stall|the stock code takes over') || return 0
	fail "the kernel reported: $trouble"
}

# run_test NUMBER "TIME_LIMIT NAME"
run_test() {
	local name="${2#* }" start stuck='' result=ok directive=''
	start=$(now)
	echo "# $name"
	open_sandbox
	# shellcheck disable=SC2086 # the name is the policy, the function and its arguments
	bounded $((${2%% *} * slowness)) enter_test $name || true
	bounded $((300 * slowness)) close_sandbox || stuck=1
	kernel_is_quiet
	note "took $(($(now) - start)) ms"
	if [ -e "$scratch/failed" ]; then
		result='not ok'
	elif [ -e "$scratch/skipped" ]; then
		directive=" # SKIP $(cat "$scratch/skipped")"
	fi
	echo "$result $1 $name$directive"
	if [ -n "$stuck" ]; then
		echo "Bail out! The test's devices and processes could not be removed."
		exit 1
	fi
	rm -rf "$scratch"
	[ "$result" = ok ]
}

# With COUNT=1, on any machine, it only prints the number of tests.
run_tests() {
	local number=0 status=0
	if [ "${COUNT:-}" = 1 ]; then
		echo "$planned"
		return
	fi
	if [ ! -e /wbpace.ko ] || [ ! -e /tests/guest/lib.sh ]; then
		echo "$0 changes the whole machine, and runs only in a guest: use tests/guest/run" >&2
		exit 2
	fi
	set -u
	printf 'KTAP version 1\n1..%s\n' "$planned"
	$preparation
	while [ -n "$plan" ]; do
		number=$((number + 1))
		run_test "$number" "${plan%%;*}" || status=1
		plan=${plan#*;}
	done
	exit "$status"
}
