# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox disable=SC2034,SC2154 # the files of lib share their variables
# Removable devices: what is copied to them, what is found after a cut, and what wbpace says of them.

# why NAME: as "1 usb".
why() { echo "$(shows "$1" removable) $(shows "$1" removable_reason)"; }

is_why() { [ "$(why "$1")" = "$2" ]; }

is_finished() { [ "$(shows "$1" finish_state) $(shows "$1" pending)" = 'finished none' ]; }

# left TARGET: the word of "wbpace status" for what is left on each of its devices.
left() { wbpace status --json "$1" | sed -n 's/^ *"left": "\(.*\)",$/\1/p' | sort -u; }

is_left() { [ "$(left "$1")" = "$2" ]; }

start_service() { serve wbpace apply --watch >"$scratch/service" 2>&1; }

# format_stick NAME vfat|vfat-flush|exfat|ntfs-3g|ext4|btrfs
format_stick() {
	case $2 in
	vfat*)
		mkfs.vfat -I -F 32 -s 8 "/dev/$1" $((1000 * MiB)) >"$scratch/mkfs" 2>&1
		attach "$1" mount -t vfat -o "rw$(echo "${2#vfat}" | tr - ,)" "/dev/$1" "/mnt/$1"
		;;
	ntfs-3g)
		modprobe fuse
		mkntfs -q -f -F "/dev/$1" $((2000 * MiB)) 2>"$scratch/mkfs"
		attach "$1" mount_ntfs "$1"
		;;
	*) format "$1" "$2" 1g ;;
	esac
	sync
}

mount_ntfs() { (echo 0 >"$cgroups/servers/cgroup.procs" && exec ntfs-3g -o big_writes "/dev/$1" "/mnt/$1"); }

# Once for a suite: a film of 24 MiB, and a folder with two levels of small files.
make_originals() {
	local album number
	mkdir -p /tmp/originals
	head -c 1048583 /dev/urandom >/tmp/noise
	for number in $(seq 24); do cat /tmp/noise; done >/tmp/originals/film.mkv
	for album in spring summer; do
		mkdir -p "/tmp/originals/photos/$album"
		for number in $(seq 12); do
			head -c $((number * number * 1500)) /tmp/noise >"/tmp/originals/photos/$album/a long name $number.jpg"
		done
	done
}

copy_originals() { cp -r /tmp/originals/film.mkv /tmp/originals/photos "/mnt/$1/"; }

is_released() { ! pidof ntfs-3g >/dev/null; }

# is_sound NAME TYPE: fsck finds nothing but the mark of a mounted volume.
is_sound() {
	case $2 in
	vfat*) ! fsck.vfat -n "/dev/$1" 2>&1 | grep -Ev "^\$|^fsck.fat|^/dev/$1: [0-9]+ files|[Dd]irty bit|^Leaving filesystem unchanged|differences between boot sector and its backup|^This is mostly harmless|^  65:01/00\$|Not automatically fixing" ;;
	exfat) fsck.exfat -n "/dev/$1" ;;
	ntfs-3g) ntfsresize --info --force --no-progress-bar "/dev/$1" ;;
	ext4) e2fsck -p -E journal_only "/dev/$1" && e2fsck -fn "/dev/$1" ;;
	btrfs) btrfs check --readonly "/dev/$1" ;;
	esac >"$scratch/fsck" 2>&1 || { sed 's/^/#   /' "$scratch/fsck" && false; }
}

# holds_originals NAME TYPE: for a device that has been cut off, unmounted and plugged in again.
holds_originals() {
	blockdev --flushbufs "/dev/$1"
	verdict "fsck finds nothing" is_sound "$1" "$2"
	remount "$1"
	verdict "the film is whole" cmp /tmp/originals/film.mkv "/mnt/$1/film.mkv"
	verdict "the folder is whole" diff -rq /tmp/originals/photos "/mnt/$1/photos"
}

# start_desktop [--dismiss]: a private session bus with a notification daemon, and "wbpace notify" as nobody.
# shellcheck disable=SC2120 # the option is for one suite
start_desktop() {
	export DBUS_SESSION_BUS_ADDRESS="unix:path=$scratch/bus"
	cat >"$scratch/bus.conf" <<-EOF
		<busconfig>
		<listen>$DBUS_SESSION_BUS_ADDRESS</listen>
		<policy context="default"><allow user="*"/><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy>
		</busconfig>
	EOF
	serve dbus-daemon --nofork --nosyslog --config-file="$scratch/bus.conf" 2>"$scratch/bus.log"
	bus=$server
	await 60 test -S "$scratch/bus"
	serve wbpace-testtool notifications "$@" >"$scratch/desktop"
	await 60 grep -q ready "$scratch/desktop"
	serve setpriv --reuid 65534 --regid 65534 --clear-groups wbpace notify 2>"$scratch/notify"
	notify=$server
	sleep $((2 * slowness))
}

# The ids and summaries that the desktop has shown, without repeats.
shown() { sed 1d "$scratch/desktop" | cut -d'|' -f1,2 | uniq | tr '\n' ';'; }

has_shown() { shown | grep -q "$1"; }
