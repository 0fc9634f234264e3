# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Containers start one after another beside a long copy, and each start syncs the filesystem.
volume hdd ext4
dd if=/dev/zero of=/mnt/copy bs=1M 2>/dev/null &
sleep 8
clocked xfs_io -c syncfs /mnt
# shellcheck disable=SC2154 # `clocked` sets it.
result first_sync_s "$worst"
worst=0
for _ in 1 2 3; do sleep 3 && clocked xfs_io -c syncfs /mnt; done
result later_sync_s "$worst"
