# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A download that fills a 192 MiB file in 16 KiB blocks, in no order. Dense dirty pages can be written in one sweep.
volume hdd ext4
zeros /mnt/file 192 fsync
timed job w --filename=/mnt/file --size=192m --rw=randwrite --bs=16k
