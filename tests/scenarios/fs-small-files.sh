# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Thousands of 32 KiB files in 16 directories of the filesystem FS (default ext4), on a 20 MiB/s device.
# shellcheck source=tests/scenarios/support/common.sh
. /tests/scenarios/support/common.sh
filesystem "${FS:-ext4}" 20
mib=$(volume_mib 20 12)
for directory in $(seq 0 15); do set -- "$@" "/mnt/$directory"; done
must mkdir "$@"
start=$(mark hdd)
# shellcheck disable=SC2016 # fio expands them.
job w --directory=/mnt --filename_format='$jobnum/$filenum' --numjobs=16 --nrfiles=$((mib * 2)) \
	--filesize=32k --bs=32k --openfiles=1 --file_service_type=sequential
flush_and_report hdd "$start" "$mib"
result max_latency_ms "$(max_latency_ms w 0 9999)"
