# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Programs that commit beside a copy. It needs common.sh.

# journals SECONDS: four of them on /mnt call fsync after every 64 KiB.
journals() {
	must fio --name=journal --directory=/mnt --numjobs=4 --rw=write --bs=16k --fsync=4 --rate=512k --size=16m \
		--runtime="$1" --ioengine=psync --invalidate=0 --thread --fallocate=none --create_on_open=1 \
		--clocksource=clock_gettime --eta=never --group_reporting --output-format=json --output=/tmp/journal.json
}

# fsync_ms mean|max: of the last `journals`.
fsync_ms() {
	awk -v key="\"$1\"" '/"sync" : \{/ { inside = 1 } inside && $1 == key { printf "%.2f", $3 / 1e6; exit }' /tmp/journal.json
}
