# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Eight readers keep a disk seeking while someone saves 40 MiB, three times.
volume hdd ext4
fio --name=r --filename="/dev/$DISK" --readonly --rw=randread --bs=4k --direct=1 --numjobs=8 --thread --time_based \
	--runtime=600 --clocksource=clock_gettime --eta=never --output=/dev/null &
for n in 1 2 3; do
	clocked zeros "/mnt/save$n" 40
	sleep 40
done
# shellcheck disable=SC2154 # `clocked` sets it.
result save_s "$worst"
