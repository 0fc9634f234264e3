# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# The first two seconds of fs-fsync on a new XFS, 16 times, with the copy 2 ms later each time.
# Who starts first decides whether an fsync has to read another allocation group, so one start says little.
# shellcheck source=tests/scenarios/support/common.sh
. /tests/scenarios/support/common.sh
# shellcheck source=tests/scenarios/support/journals.sh
. /tests/scenarios/support/journals.sh
for delay_ms in $(seq 0 2 30); do
	filesystem xfs 30
	{ usleep $((delay_ms * 1000)) && job copy --filename=/mnt/copy --size="$(volume_mib 30 15)m" --runtime=2; } &
	copy=$!
	journals 2
	must wait "$copy"
	echo "$(fsync_ms max) $(fsync_ms mean)" | tee -a /tmp/starts
	must rm /mnt/*
	must umount /mnt
	must rmdir /sys/kernel/config/nullb/hdd
done
mean_of() { awk -v column="$1" '{ sum += $column } END { printf "%.2f", sum / NR }' /tmp/starts; }
result fsync_mean_ms "$(mean_of 2)"
result fsync_usual_max_ms "$(mean_of 1)"
result fsync_max_ms "$(sort -n /tmp/starts | awk 'END { print $1 }')"
