# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A database commits twenty times a second, while its queries spill 150 MiB to temporary files, three times.
volume cloud ext4
job log --filename=/mnt/log --size=64m --bs=4k --sync=dsync --rate_iops=20 --runtime=600 &
sleep 5
spills() { for _ in 1 2 3; do zeros /mnt/spill 150 && cat /mnt/spill >/dev/null && rm /mnt/spill && sleep 1 || return; done; }
timed spills
