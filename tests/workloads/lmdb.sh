# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A bulk import into LMDB through a writable mapping.
volume cloud ext4
timed lmdb-load /mnt 150000
