# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# One writer on FUSE with its writeback cache, served from ext4 on a 30 MiB/s device.
# shellcheck source=tests/scenarios/support/common.sh
. /tests/scenarios/support/common.sh
filesystem ext4 30
must modprobe fuse
mkdir -p /fuse
must passthrough_ll -o writeback,source=/mnt /fuse
# The kernel gives FUSE a strict limit of its own, so HAND_TUNED leaves it alone.
stream hdd /fuse/file "$(volume_mib 30 18)"
