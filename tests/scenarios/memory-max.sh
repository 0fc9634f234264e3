# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Four writers in a cgroup with memory.max = 128 MiB, on ext4 on a 30 MiB/s device.
# shellcheck source=tests/scenarios/support/common.sh
. /tests/scenarios/support/common.sh
filesystem ext4 30
cgroups small
echo 128M >/sys/fs/cgroup/small/memory.max
each=$(($(volume_mib 30 15) / 4))
start=$(mark hdd)
(enter small && job w --directory=/mnt --numjobs=4 --size="${each}m") || fail "the writers died"
flush_and_report hdd "$start" $((each * 4))
result max_latency_ms "$(max_latency_ms w 0 9999)"
