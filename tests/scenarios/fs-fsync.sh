# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Four journals call fsync after every 64 KiB beside one large copy, on the filesystem FS (default ext4).
# They run for RUNTIME seconds (default 15); in the first 8 the copy keeps the disk busy on any kernel.
# shellcheck source=tests/scenarios/support/common.sh
. /tests/scenarios/support/common.sh
# shellcheck source=tests/scenarios/support/journals.sh
. /tests/scenarios/support/journals.sh
filesystem "${FS:-ext4}" 30
start=$(mark hdd)
job copy --filename=/mnt/copy --size="$(volume_mib 30 15)m" &
copy=$!
journals "${RUNTIME:-15}"
must wait "$copy"
sync
result device_rate_mib "$(device_mib "$start" "$(mark hdd)")"
result fsync_mean_ms "$(fsync_ms mean)"
result fsync_max_ms "$(fsync_ms max)"
