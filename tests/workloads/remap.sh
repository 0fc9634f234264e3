# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# An image tool makes eight passes over a mapped 128 MiB file.
volume cloud ext4
timed sh -c "(echo 'truncate 128m'; echo 'mmap 0 128m'; yes 'mwrite -S 0 0 128m' | head -8) | xfs_io -f /mnt/image >/dev/null"
