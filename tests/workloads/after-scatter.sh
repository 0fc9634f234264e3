# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Scattered small writes make a disk look slow. A minute later someone saves 100 MiB.
volume hdd ext4
fallocate -l 16G /mnt/big
job w --filename=/mnt/big --size=16g --io_size=12m --rw=randwrite --bs=4k --end_fsync=1
sleep 60
timed zeros /mnt/save 100
