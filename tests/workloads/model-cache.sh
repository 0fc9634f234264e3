# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A server keeps a copy of four 240 MiB shards as they arrive at 500 MiB/s, and is ready at work_s. Try DIRTY_RATIO=80 too.
volume cloud xfs
echo "${DIRTY_RATIO:-20}" >/proc/sys/vm/dirty_ratio
timed job w --directory=/mnt --nrfiles=4 --file_service_type=sequential --size=960m --bs=8m --rate=500m
result max_latency_ms "$(max_latency_ms w 0 9999)"
