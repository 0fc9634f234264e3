# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# MIB (default 2048) in writes of BS_KIB (default 64) to a device that completes at once: only the CPU counts.
# shellcheck source=tests/scenarios/support/common.sh
. /tests/scenarios/support/common.sh
disk ram 0
exec 3</dev/ram
must dd if=/dev/zero of=/dev/ram bs=1M count=256 seek=32768 conv=fsync status=none
start=$(clock)
must dd if=/dev/zero of=/dev/ram bs="${BS_KIB:-64}k" count=$((${MIB:-2048} * 1024 / ${BS_KIB:-64})) conv=fsync status=none
result total_s "$(calc "$(clock) - $start")"
