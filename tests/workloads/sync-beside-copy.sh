# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Starting a container syncs its filesystem. Five start while a long copy runs.
volume cloud ext4
zeros /mnt/copy 16384 &
sleep 15
for _ in 1 2 3 4 5; do
	clocked xfs_io -c syncfs /mnt
	sleep 4
done
# shellcheck disable=SC2154 # `clocked` sets it.
result worst_sync_s "$worst"
