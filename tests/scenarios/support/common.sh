# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# What the scenarios need beyond lib.sh. Amounts follow the device's speed and the guest's memory.

# shellcheck source=tests/scenarios/support/speed.sh
. /tests/scenarios/support/speed.sh

available_mib=$(awk '/^MemAvailable/ { print int($2 / 1024) }' /proc/meminfo)

fail() {
	echo "scenario: $*" >&2
	exit 1
}
must() { "$@" || fail "failed: $*"; }

# Seconds since boot, finer than lib.sh's `now`.
clock() { awk '/^now at/ { printf "%.6f", $3 / 1e9; exit }' /proc/timer_list; }

# memory_mib PERCENT: of the memory that was available at the start.
memory_mib() { echo $((available_mib * $1 / 100)); }

# volume_mib MIB_PER_S SECONDS: what such a device takes in that time, as far as memory can store it.
volume_mib() {
	set -- $(($(scaled "$1") * $2)) "$(memory_mib 35)"
	echo $(($1 < $2 ? $1 : $2))
}

# hand_tune BDI MIB_PER_S: what lib.sh does to a disk under HAND_TUNED, for any other bdi.
hand_tune() {
	[ -n "${HAND_TUNED:-}" ] || return 0
	echo 1 >"/sys/class/bdi/$1/strict_limit" || fail "no bdi $1"
	# The stock kernel refuses a cap above the dirty limit, which would not bind anyway.
	echo $(($(scaled "$2") << 21)) >"/sys/class/bdi/$1/max_bytes" 2>/dev/null || true
}

# filesystem TYPE MIB_PER_S: a new one on /mnt, on /dev/hdd.
filesystem() {
	disk hdd "$2" memory
	if [ "$available_mib" -gt 2048 ]; then
		echo 0 >/sys/kernel/config/nullb/hdd/power
		echo "$available_mib" >/sys/kernel/config/nullb/hdd/size
		echo 1 >/sys/kernel/config/nullb/hdd/power
		hand_tune "$(cat /sys/block/hdd/dev)" "$2"
	fi
	case $1 in
	ext4) must mkfs.ext4 -q -E nodiscard,lazy_itable_init=0 /dev/hdd ;;
	xfs) must mkfs.xfs -q -K /dev/hdd ;;
	btrfs) must mkfs.btrfs -q -K /dev/hdd ;;
	vfat) must mkfs.vfat -I -F 32 /dev/hdd >/dev/null ;;
	*) fail "unknown filesystem $1" ;;
	esac
	mkdir -p /mnt
	must mount -t "$1" /dev/hdd /mnt
	[ "$1" != btrfs ] || hand_tune "$(basename /sys/class/bdi/btrfs-*)" "$2"
	sync
}

# job NAME [fio options]: as lib.sh's `writers`, but on new files and until their size is reached.
job() {
	name=$1
	shift
	must fio --name="$name" --rw=write --bs=64k --ioengine=psync --invalidate=0 --thread --fallocate=none \
		--create_on_open=1 --clocksource=clock_gettime --eta=never --output-format=terse \
		--output="/tmp/$name.terse" --write_lat_log="/tmp/$name" --disable_clat=1 --disable_slat=1 "$@"
}

# mark DEVICE: the time and the sectors that it has written, for `device_mib`.
mark() { echo "$(clock) $(awk '{ print $7 }' "/sys/block/$1/stat")"; }

# device_mib MARK MARK: MiB per second that reached the device between the two.
device_mib() { calc "(${2#* } - ${1#* }) / 2048 / (${2% *} - ${1% *})"; }

# flush_and_report DEVICE MARK MIB: syncs, and reports the rates since MARK of the device and of the MIB written.
flush_and_report() {
	flush_start=$(clock)
	sync
	end=$(mark "$1")
	result device_rate_mib "$(device_mib "$2" "$end")"
	result payload_rate_mib "$(calc "$3 / (${end% *} - ${2% *})")"
	result flush_s "$(calc "${end% *} - $flush_start")"
}

# stream DEVICE FILE MIB: one writer and its fsync, and the rate at which they reach DEVICE.
stream() {
	start=$(mark "$1")
	job w --filename="$2" --size="$3m" --end_fsync=1
	sync
	end=$(mark "$1")
	result device_rate_mib "$(device_mib "$start" "$end")"
	result payload_rate_mib "$(calc "$3 / (${end% *} - ${start% *})")"
	result max_latency_ms "$(max_latency_ms w 0 9999)"
}

# cgroups NAME...: creates them, with the memory and io controllers.
cgroups() {
	echo '+memory +io' >/sys/fs/cgroup/cgroup.subtree_control || fail "no memory or io controller"
	for cgroup; do must mkdir "/sys/fs/cgroup/$cgroup"; done
}

# enter NAME: moves the calling subshell into that cgroup.
enter() { echo 0 >"/sys/fs/cgroup/$1/cgroup.procs" || fail "cannot enter cgroup $1"; }

rule() { echo "$*" >/proc/fs/wbpace/rules || fail "rule refused: $*"; }
cgroup_rule() { rule cgroup "$(stat -c %i "/sys/fs/cgroup/$1")" "$2"; }

# percent_off VALUE WANTED: how far it is off, in either direction.
percent_off() { calc "100 * ($1 > $2 ? $1 / $2 - 1 : 1 - $1 / $2)"; }
