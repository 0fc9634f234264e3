# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A file of SIZE MiB is copied within one disk, so the writer's own reads compete with its writeback.
volume hdd ext4
zeros /mnt/original "${SIZE:-800}" fsync
echo 1 >/proc/sys/vm/drop_caches
timed dd if=/mnt/original of=/mnt/duplicate bs=128k status=none
