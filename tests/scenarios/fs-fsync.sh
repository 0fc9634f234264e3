# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Four journals call fsync after every 64 KiB beside one large copy, on the filesystem FS (default ext4).
# They run for RUNTIME seconds (default 15); in the first 8 the copy keeps the disk busy on any kernel.
# shellcheck source=tests/scenarios/support/common.sh
. /tests/scenarios/support/common.sh
filesystem "${FS:-ext4}" 30
start=$(mark hdd)
job copy --filename=/mnt/copy --size="$(volume_mib 30 15)m" &
copy=$!
must fio --name=journal --directory=/mnt --numjobs=4 --rw=write --bs=16k --fsync=4 --rate=512k --size=16m \
	--runtime="${RUNTIME:-15}" --ioengine=psync --invalidate=0 --thread --fallocate=none --create_on_open=1 \
	--clocksource=clock_gettime --eta=never --group_reporting --output-format=json --output=/tmp/journal.json
must wait "$copy"
sync
result device_rate_mib "$(device_mib "$start" "$(mark hdd)")"
fsync_ms() {
	awk -v key="\"$1\"" '/"sync" : \{/ { inside = 1 } inside && $1 == key { printf "%.2f", $3 / 1e6; exit }' /tmp/journal.json
}
result fsync_mean_ms "$(fsync_ms mean)"
result fsync_max_ms "$(fsync_ms max)"
