# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A database commits 4 KiB ten times a second while an image of SIZE MiB is unpacked beside it.
volume cloud ext4
zeros /mnt/image "${SIZE:-1536}" &
began=$(now)
for _ in $(seq 250); do
	clocked dd if=/dev/zero of=/mnt/log bs=4k count=1 oflag=append conv=notrunc,fsync 2>/dev/null
	sleep 0.1
done
result mean_commit_s "$(calc "($(now) - $began) / 250 - 0.1")"
# shellcheck disable=SC2154 # `clocked` sets it.
result worst_commit_s "$worst"
