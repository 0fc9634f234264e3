# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox disable=SC2034,SC2154 # the files of lib share their variables
# Filesystems. Each is mounted on /mnt/NAME, and NAME then stands for its bdi.

# attach NAME COMMAND...: mounts with COMMAND, which remount will use again.
attach() {
	local name=$1
	shift
	mkdir -p "/mnt/$name"
	echo "$*" >"$scratch/mount.$name"
	"$@"
	defer "detach $name"
}

mounted() { grep -q " /mnt/$1 " /proc/mounts; }

detach() { ! mounted "$1" || await 60 umount "/mnt/$1"; }

# remount NAME: afterwards, nothing that was written is left in a cache.
remount() {
	[ ! -e "$scratch/mount.$1" ] || detach "$1"
	sync
	echo 1 >/proc/sys/vm/drop_caches
	# shellcheck source=/dev/null
	[ ! -e "$scratch/mount.$1" ] || . "$scratch/mount.$1"
}

# format NAME raw|ext4|xfs|btrfs|vfat|exfat|f2fs|nilfs2 [SIZE]: makes and mounts a filesystem, with few writes of its own.
format() {
	local size=${3:-8g}
	case $2 in
	ext4)
		mkfs.ext4 -qF -b 4096 -N 4096 -J size=16 -O ^resize_inode \
			-E nodiscard,lazy_itable_init=1,lazy_journal_init=1 "/dev/$1" "$size" >"$scratch/mkfs"
		attach "$1" mount -t ext4 -o "noinit_itable,no_prefetch_block_bitmaps${ext4_options:+,$ext4_options}" "/dev/$1" "/mnt/$1"
		;;
	xfs)
		mkfs.xfs -qfK -d size="$size" "/dev/$1"
		attach "$1" mount -t xfs "/dev/$1" "/mnt/$1"
		;;
	btrfs)
		mkfs.btrfs -qfK -m single -b "$size" "/dev/$1" >"$scratch/mkfs"
		attach "$1" mount_btrfs "$1"
		;;
	vfat)
		mkfs.vfat -I -F 32 -s 64 "/dev/$1" $((${size%g} << 20)) >"$scratch/mkfs" 2>&1
		attach "$1" mount -t vfat "/dev/$1" "/mnt/$1"
		;;
	exfat)
		mkfs.exfat -c 256K "/dev/$1" >"$scratch/mkfs"
		attach "$1" mount -t exfat "/dev/$1" "/mnt/$1"
		;;
	f2fs)
		mkfs.f2fs -qf -t 0 -w 4096 "/dev/$1" $((1 << 18)) >"$scratch/mkfs"
		attach "$1" mount -t f2fs -o nodiscard "/dev/$1" "/mnt/$1"
		;;
	nilfs2)
		mkfs.nilfs2 -qfK "/dev/$1"
		attach "$1" mount -t nilfs2 "/dev/$1" "/mnt/$1"
		;;
	raw) ;;
	*) return 1 ;;
	esac
}

# fs_disk NAME MIB_PER_S [TYPE]: a null disk with a filesystem, by default ext4.
fs_disk() {
	null_disk "$1" "$2" memory
	format "$1" "${3:-ext4}"
}

# btrfs makes a new bdi at each mount.
mount_btrfs() {
	local own
	mount -t btrfs -o nodiscard "/dev/$1" "/mnt/$1"
	own=$(readlink "/sys/fs/btrfs/$(blkid -p -s UUID -o value "/dev/$1")/bdi")
	echo "${own##*/}" >"$scratch/bdi.$1"
}

name_bdi_after_mount() { awk -v at="/mnt/$1" '$5 == at { print $3 }' /proc/self/mountinfo >"$scratch/bdi.$1"; }

# fuse_mount NAME DIRECTORY [WRAPPER...]: FUSE with its writeback cache; sets $server.
fuse_mount() {
	modprobe fuse
	attach "$1" mount_fuse "$@"
}

# The daemon ends with the mount. "serve" would, after a remount, end it before the mount.
mount_fuse() {
	local name=$1 source=$2
	shift 2
	(echo 0 >"$cgroups/servers/cgroup.procs" && exec "$@" passthrough_ll -f -o "writeback,source=$source" "/mnt/$name") &
	server=$!
	await 60 mounted "$name"
	name_bdi_after_mount "$name"
}

# Once for a suite, so that the server's grace period passes during other tests.
start_nfs_server() {
	modprobe -a nfsd nfsv4
	mount -t nfsd nfsd /proc/fs/nfsd
	rpc.mountd -N 3
	rpc.nfsd -N 3 --grace-time 10 --lease-time 10 4
}

# nfs_mount NAME DIRECTORY
nfs_mount() {
	exportfs -i -o rw,insecure,no_root_squash,no_subtree_check,fsid=0 "127.0.0.1:$2"
	defer "exportfs -ua; exportfs -f"
	attach "$1" mount_nfs "$1"
	# Opening a file waits for the end of the grace period.
	: >"/mnt/$1/ready"
}

mount_nfs() {
	mount -t nfs4 -o vers=4.2,clientaddr=127.0.0.1 127.0.0.1:/ "/mnt/$1"
	name_bdi_after_mount "$1"
}

# served_disk NAME nbd|fuse|nfs MIB_PER_S: something with a server in this guest.
served_disk() {
	case $2 in
	nbd) nbd_disk "$1" "$3" ;;
	*)
		fs_disk "$1_store" "$3"
		"$2_mount" "$1" "/mnt/$1_store"
		;;
	esac
}

# place NAME FILE: where to write: a file if NAME has a filesystem, and the device if not.
place() { if [ -e "$scratch/mount.$1" ]; then echo "/mnt/$1/$2"; else echo "/dev/$1"; fi; }
