# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Helpers for the workloads, on top of ../scenarios/lib.sh.
# DISK names a model of the guest's /modeldisk.ko, and FS a filesystem; each workload has its defaults.
# MODEL, such as "mib_per_s=25 removable=1", describes a disk of one's own instead.
# HAND_TUNED=1 caps the disk at TUNED_MIB with the stock knobs.

# format DEVICE [mount options]: a new $FS on /mnt.
format() {
	mkdir -p /mnt
	case $FS in
	ntfs-3g) mkntfs -q -f -F "$1" 2>/dev/null && ntfs-3g -o big_writes "$1" /mnt && sync && return || exit 1 ;;
	ext4) mkfs.ext4 -q -E nodiscard,assume_storage_prezeroed=1 "$1" ;;
	xfs) mkfs.xfs -q -K "$1" ;;
	btrfs) mkfs.btrfs -q -K "$1" ;;
	f2fs) mkfs.f2fs -q -t 0 "$1" ;;
	vfat) mkfs.vfat -I -F 32 "$1" ;;
	exfat) mkfs.exfat "$1" ;;
	esac >/dev/null && modprobe "$FS" && mount -t "$FS" -o "${2:-${OPTIONS:-rw}}" "$1" /mnt && sync || exit 1
}

# model DISK: makes /dev/$DISK, unless the variables name another.
model() {
	[ -z "${MODEL:-}" ] || DISK=custom
	: "${DISK:=$1}"
	# shellcheck disable=SC2086 # a list of parameters
	insmod /modeldisk.ko models="$DISK" ${MODEL:-}
	[ -n "${HAND_TUNED:-}" ] || return 0
	echo 1 >"$(bdi "$DISK")/strict_limit" && echo $((TUNED_MIB << 20)) >"$(bdi "$DISK")/max_bytes" || exit 1
}

# volume DISK FS: mounts it, unless the variables name others. STACKED=1 puts a mapped device between, as LUKS does.
volume() {
	: "${FS:=$2}"
	model "$1"
	[ -n "${STACKED:-}" ] || { format "/dev/$DISK" && return; }
	dmsetup create top --noudevsync --table "0 $(cat "/sys/block/$DISK/size") linear /dev/$DISK 0"
	format /dev/dm-0
}

sectors() { awk '{ print $7 }' "/sys/block/$DISK/stat"; }

# timed COMMAND...: how long it takes, how long until its data is on the disk, and how much that was.
timed() {
	started=$(now) before=$(sectors)
	"$@" || { echo "failed: $*" && exit 1; }
	worked=$(now)
	sync
	result work_s "$(calc "$worked - $started")"
	result flush_s "$(calc "$(now) - $worked")"
	result total_s "$(calc "$(now) - $started")"
	result written_mib $((($(sectors) - before) / 2048))
}

# job NAME [fio options]: buffered writes of zeros until the size is reached; logs each write's latency.
job() {
	name=$1
	shift
	fio --name="$name" --rw=write --bs=128k --ioengine=psync --invalidate=0 --thread --zero_buffers --fallocate=none \
		--create_on_open=1 --clocksource=clock_gettime --eta=never --output="/tmp/$name.out" \
		--write_lat_log="/tmp/$name" --disable_clat=1 --disable_slat=1 "$@"
}

zeros() { dd if=/dev/zero of="$1" bs=1M count="$2" conv="notrunc${3:+,$3}" 2>/dev/null; }

# clocked COMMAND...: runs it, and keeps the longest time so far in $worst.
worst=0
clocked() {
	started=$(now)
	"$@" || { echo "failed: $*" && exit 1; }
	worst=$(calc "($(now) - $started > $worst ? $(now) - $started : $worst)")
}
