# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Someone saves 300 MiB to an internal disk, and goes on working.
volume hdd ext4
timed zeros /mnt/file 300
