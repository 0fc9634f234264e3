# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Sixteen programs scatter their writes over one file on a disk that does not seek, and another copies beside them.
: "${MODEL:=mib_per_s=40}"
volume custom ext4
fallocate -l 4G /mnt/big && sync
job s --filename=/mnt/big --size=4g --rw=randwrite --bs=64k --numjobs=16 --time_based --runtime=300 --norandommap --randrepeat=0 &
sleep 5
dd if=/dev/zero of=/mnt/copy bs=1M 2>/dev/null &
sleep 10
before=$(stat -c %s /mnt/copy)
sleep 20
result copy_mib "$(calc "($(stat -c %s /mnt/copy) - $before) / 1048576 / 20")"
