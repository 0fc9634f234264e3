# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A copy into a filesystem image that lies on a stick.
volume stick exfat
zeros /mnt/image 200 fsync
echo 3 >/proc/sys/vm/drop_caches
mkdir /inner && modprobe -a ext4 loop && losetup /dev/loop0 /mnt/image || exit 1
mkfs.ext4 -F -q -E nodiscard,assume_storage_prezeroed=1 /dev/loop0 && mount -t ext4 /dev/loop0 /inner && sync || exit 1
sleep 5
timed zeros /inner/film 100
