# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# One large file on the filesystem FS (default ext4), on a 30 MiB/s device, until it is synced.
# shellcheck source=tests/scenarios/support/common.sh
. /tests/scenarios/support/common.sh
filesystem "${FS:-ext4}" 30
stream hdd /mnt/file "$(volume_mib 30 18)"
