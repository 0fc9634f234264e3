# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Ten times: 160 MiB of temporary data is written, read and deleted, as a sort or a linker does.
volume cloud ext4
rounds() { for _ in $(seq 10); do zeros /mnt/tmp 160 && cat /mnt/tmp >/dev/null && rm /mnt/tmp || return; done; }
timed rounds
