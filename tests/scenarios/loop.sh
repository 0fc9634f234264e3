# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# One writer on a loop device over a file in ext4, on a 30 MiB/s device: every page is dirtied twice.
# shellcheck source=tests/scenarios/support/common.sh
. /tests/scenarios/support/common.sh
filesystem ext4 30
mib=$(volume_mib 30 18)
must modprobe loop max_loop=1
must truncate -s "${mib}M" /mnt/image
must losetup --sector-size 4096 /dev/loop0 /mnt/image
hand_tune "$(cat /sys/block/loop0/dev)" 30
stream hdd /dev/loop0 "$mib"
