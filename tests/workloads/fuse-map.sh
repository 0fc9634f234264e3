# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A program writes 64 MiB through a mapping, on a FUSE mount that is new and has no measured speed.
volume nvme ext4
mkdir /fuse && bindfs /mnt /fuse || exit 1
timed xfs_io -f -c 'truncate 64m' -c 'mmap 0 64m' -c 'mwrite -S 0 0 64m' -c munmap /fuse/file
