# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Eight files grow at once on the filesystem FS (default ext4): do short pauses fragment them?
# shellcheck source=tests/scenarios/support/common.sh
. /tests/scenarios/support/common.sh
filesystem "${FS:-ext4}" 30
each=$(($(volume_mib 30 18) / 8))
start=$(mark hdd)
job w --directory=/mnt --numjobs=8 --size="${each}m"
flush_and_report hdd "$start" $((each * 8))
result max_latency_ms "$(max_latency_ms w 0 9999)"
must filefrag /mnt/w.* >/tmp/extents
result extents_per_file "$(awk '/ extents? found/ { sum += $2; files++ } END { print sum / files }' /tmp/extents)"
