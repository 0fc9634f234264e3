# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox disable=SC2034,SC2154 # the files of lib share their variables
# Assertions. Each prints what it saw and what it wanted. A failed one lets the test go on, so that
# one run gives every figure; a command that fails ends the test.

note() { echo "#   $*"; }

fail() {
	note "FAILED: $*"
	: >"$scratch/failed"
}

skip() {
	echo "$*" >"$scratch/skipped"
	exit 0
}

# verdict TEXT COMMAND...
verdict() {
	local text=$1
	shift
	if "$@"; then note "$text"; else fail "$text"; fi
}

# at_most, at_least WHAT VALUE BOUND; between WHAT VALUE LOW HIGH; near WHAT VALUE TARGET PERCENT
at_most() { verdict "$1: $2, wanted at most $3" test "$2" -le "$3"; }
at_least() { verdict "$1: $2, wanted at least $3" test "$2" -ge "$3"; }
between() { verdict "$1: $2, wanted $3 to $4" test "$2" -ge "$3" -a "$2" -le "$4"; }
near() { between "$1" "$2" $(($3 * (100 - $4) / 100)) $(($3 * (100 + $4) / 100)); }

# same WHAT TEXT EXPECTED; matches WHAT TEXT EXTENDED_REGEX. These are silent when they hold.
same() { [ "$2" = "$3" ] || fail "$1: '$2', wanted '$3'"; }
matches() { printf '%s\n' "$2" | grep -Eq -- "$3" || fail "$1: '$2', wanted a match of '$3'"; }

# rejected EXTENDED_REGEX COMMAND...: it fails, with a message that matches.
rejected() {
	local cause=$1 said
	shift
	if said=$("$@" 2>&1); then fail "'$*' succeeded: $said"; else matches "what '$*' said" "$said" "$cause"; fi
}

# reads FILE EXPECTED
reads() { same "$1" "$(cat "$1")" "$2"; }

now() {
	local up
	read -r up _ </proc/uptime
	echo $((${up%.*} * 1000 + (1${up#*.} - 100) * 10))
}

# await SECONDS COMMAND...: repeats COMMAND until it succeeds, and fails if that takes longer.
await() {
	local seconds=$1 deadline
	shift
	! "$@" 2>/dev/null || return 0
	deadline=$(($(now) + seconds * slowness * 1000))
	until sleep 0.1 && "$@" 2>/dev/null; do
		[ "$(now)" -ge "$deadline" ] || continue
		! "$@" || return 0
		fail "'$*' did not succeed within $seconds s"
		return 1
	done
}

# count SHORT LONG: LONG with SOAK=1.
count() { if [ "${SOAK:-}" = 1 ]; then echo "$2"; else echo "$1"; fi; }
