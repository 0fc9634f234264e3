# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A scatterer and a copy on one disk, each in a cgroup of its own, and so with a flusher of its own.
volume hdd ext4
cd /sys/fs/cgroup && echo '+io +memory' >cgroup.subtree_control && mkdir seeky copy || exit 1
fallocate -l 16G /mnt/big
(
	echo 0 >seeky/cgroup.procs
	job seeky --filename=/mnt/big --size=16g --rw=randwrite --bs=4k --time_based --runtime=200
) &
submitted() { sed -n "s/^$(cat "/sys/block/$DISK/dev") .*wbytes=\([0-9]*\).*/\1/p" "$1/io.stat"; }
sleep 20
(echo 0 >copy/cgroup.procs && exec dd if=/dev/zero of=/mnt/copy bs=1M 2>/dev/null) &
sleep 15
before=$(submitted seeky) copied=$(stat -c %s /mnt/copy)
sleep 20
result copy_mib "$(calc "($(stat -c %s /mnt/copy) - $copied) / 1048576 / 20")"
result scatter_mib "$(calc "($(submitted seeky) - $before) / 1048576 / 20")"
