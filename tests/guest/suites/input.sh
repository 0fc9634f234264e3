# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox
# Bad input gets an errno and changes nothing; ordinary users change nothing and learn no address.
# Takes: 60 s
# Guest: CLOCK=virtual MEM=512M

# shellcheck source=tests/guest/lib.sh
. "${0%/*}/../lib.sh"

newline='
'
huge=99999999999999999999999999

# refuses FILE ERRNO_REGEX TEXT...
refuses() {
	local file=$1 errno=$2 before text
	shift 2
	before=$(cat "$file")
	for text; do
		matches "writing '${text:0:60}' to $file" "$(wbpace-testtool put "$file" "$text")" "^($errno)\$"
		reads "$file" "$before"
	done
}

# refuses_junk FILE: what no file takes. The kernel itself answers a write of no bytes.
refuses_junk() {
	refuses "$1" 'EINVAL' "$newline" ' ' text 12x 1.5 '1 2' "1${newline}2" "$(printf '\377\376')"
	refuses "$1" 'EINVAL|ERANGE' -1 $huge
	refuses "$1" 'EINVAL|ERANGE|E2BIG|ENOSPC' "$(printf '%05000d' 0 | tr 0 9)"
	refuses "$1" 'ok|EINVAL' ''
}

# takes FILE VALUE...: each with and without a newline, between which there is another value.
takes() {
	local file=$1 ending value
	shift
	for ending in '' "$newline"; do
		for value; do
			same "writing '$value$ending' to $file" "$(wbpace-testtool put "$file" "$value$ending")" ok
			reads "$file" "$value"
		done
	done
}

settings() {
	local dir
	null_disk disk 10
	for dir in $parameters "$(bdi disk)/wbpace"; do
		takes "$dir/policy" adaptive kernel threshold classic
		refuses_junk "$dir/policy"
		refuses "$dir/policy" EINVAL adapt adaptivex ADAPTIVE broken 0 'adaptive classic'
		takes "$dir/backlog_ms" 0 3600000 1500
		refuses_junk "$dir/backlog_ms"
		refuses "$dir/backlog_ms" ERANGE 3600001 4294967296 4294969296
		takes "$dir/backlog_scope" streams auto all
		refuses_junk "$dir/backlog_scope"
		refuses "$dir/backlog_scope" EINVAL stream ALL 1
	done
	takes "$dir/removable" 0 1
	refuses_junk "$dir/removable"
	refuses "$dir/removable" ERANGE 2
	refuses $parameters/policy EINVAL default
	refuses $parameters/backlog_scope EINVAL default
}

byte_limits() {
	null_disk disk 10
	takes "$(bdi disk)/max_bytes" 33554433 67108864
	takes "$(bdi disk)/min_bytes" 0 1048577
	refuses_junk "$(bdi disk)/max_bytes"
	refuses_junk "$(bdi disk)/min_bytes"
	refuses "$(bdi disk)/max_ratio" EINVAL 101
	refuses "$(bdi disk)/min_ratio_fine" EINVAL 1000001
	reads "$(bdi disk)/max_bytes" 67108864
	reads "$(bdi disk)/min_bytes" 1048577
}

# Extreme but valid: each must leave a writer moving, without an overflow.
extreme_values() {
	null_disk disk 20
	echo 3600000 >$parameters/backlog_ms
	knob disk max_bytes 9223372036854775807
	writer -r 'rate=9223372036854775807 weight=10000' disk --total $((4 * MiB)) --fsync
	finish "$pid"
	at_most "4 MiB with the largest values, ms" "$elapsed_ms" 2000
	echo 1 >$parameters/backlog_ms
	knob disk strict_limit 1
	knob disk max_bytes 0
	vm background_ratio 0
	vm ratio 0
	writer -r weight=1 disk --total $MiB
	finish "$pid"
	at_most "1 MiB with the smallest, ms" "$elapsed_ms" 20000
}

read_only_files() {
	local file
	null_disk disk 10
	for file in bandwidth backlog written limit bound pos_ratio dirty_ratelimit pause_count pause_total_ms \
		treatment reason payer drain_ms backlog_origin removable_origin; do
		same "writing $file" "$(wbpace-testtool put "$(bdi disk)/wbpace/$file" 1)" EACCES
	done
	refuses $parameters/objects 'EACCES|EPERM' 1
}

bad_rules() {
	local id process
	group plain
	id=$(stat -c %i $cgroups/test/plain)
	sleep 1000 &
	process=$!
	echo "pid $process rate=4096" >$rules
	refuses_junk $rules
	refuses $rules EINVAL pid "pid x rate=4096" "task $process rate=4096" "pid $process rate" "pid $process rate=" \
		"pid $process rate=10M" "pid $process speed=4096" "pid $process rate=8192 rate=8192" \
		"pid $process clear rate=8192" "pid $process max_dirty=1048576" "pid $process rate=8192 weight=x" \
		"pid $process rate=8192${newline}pid $process weight=5" "cgroup $(stat -c %i $cgroups) rate=4096"
	refuses $rules ERANGE "pid $process rate=1023" "pid $process weight=10001" "pid $process rate=8192 weight=10001"
	refuses $rules 'ERANGE|EINVAL' "pid $process rate=-1" "pid $process rate=$huge"
	refuses $rules 'ERANGE|EOPNOTSUPP' "cgroup $id max_dirty=1048575"
	refuses $rules 'ERANGE|EINVAL|ESRCH' "pid 0 rate=4096" "pid -1 rate=4096" "pid $((process + (1 << 32))) rate=8192"
	refuses $rules ESRCH "pid 4000000 rate=4096"
	refuses $rules ENOENT "cgroup 4000000000 rate=4096" "cgroup $(stat -c %i $cgroups/test/plain/cgroup.procs) rate=4096"
	refuses $rules EOPNOTSUPP "cgroup $id rate=4096 max_dirty=1048576"
}

bad_arguments_to_insmod() {
	local argument
	for argument in policy=fast policy= backlog_ms=-1 backlog_ms=3600001 backlog_ms=soon backlog_scope=some hook= hook=kprobe; do
		if insmod /wbpace.ko $argument 2>/dev/null; then
			fail "insmod took $argument"
			unload_module
		fi
		verdict "nothing is loaded after $argument" test ! -e /sys/module/wbpace -a ! -e $patch
	done
}

ordinary_users() {
	local file
	null_disk disk 10
	writer disk
	sleep 3
	for file in $parameters/policy "$(bdi disk)/wbpace/policy"; do
		same "nobody writing $file" "$(as_nobody wbpace-testtool put "$file" classic)" EACCES
		reads "$file" adaptive
	done
	for file in $parameters/backlog_ms "$(bdi disk)/wbpace/backlog_ms" "$(bdi disk)/max_bytes" "$(bdi disk)/min_bytes" $rules; do
		same "nobody writing $file" "$(as_nobody wbpace-testtool put "$file" 0)" EACCES
	done
	same "the mode of $rules" "$(stat -c %a $rules)" 600
	same "root without CAP_SYS_ADMIN setting a rule" \
		"$(setpriv --bounding-set -sys_admin wbpace-testtool put $rules "pid $pid rate=4096")" EPERM
	reads $rules ""
	as_nobody cat $parameters/* "$(bdi disk)"/wbpace/* >"$scratch/visible"
	dmesg | grep wbpace >>"$scratch/visible" || true
	same "kernel addresses" "$(grep -Ei 'ff[0-9a-f]{14}|18[0-9]{18}' "$scratch/visible")" ""
}

add adaptive settings
add adaptive byte_limits
add every extreme_values
add adaptive read_only_files
add adaptive bad_rules
add kernel bad_arguments_to_insmod
add adaptive ordinary_users
run_tests
