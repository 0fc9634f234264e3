# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# One program keeps scattering 4 KiB writes over a large file. A minute later another starts a long copy to the same disk.
volume hdd ext4
fallocate -l 16G /mnt/big
job seeky --filename=/mnt/big --size=16g --rw=randwrite --bs=4k --time_based --runtime=200 &
sleep 60
dd if=/dev/zero of=/mnt/copy bs=1M 2>/dev/null &
sleep 30
before=$(stat -c %s /mnt/copy)
sleep 60
result copy_mib "$(calc "($(stat -c %s /mnt/copy) - $before) / 1048576 / 60")"
