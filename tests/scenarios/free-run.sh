# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# 750 MiB to a device that completes at once, by a writer that is never paused. With many CPUs the kernel
# calls the throttle every few pages. GROUPS_ON_DISK other cgroups have written there before.
# shellcheck source=tests/scenarios/support/common.sh
. /tests/scenarios/support/common.sh
disk fast 0
exec 3</dev/fast
echo '+memory +io' >/sys/fs/cgroup/cgroup.subtree_control
for number in $(seq "${GROUPS_ON_DISK:-0}"); do
	mkdir "/sys/fs/cgroup/g$number"
	(echo 0 >"/sys/fs/cgroup/g$number/cgroup.procs" &&
		exec taskset 1 dd if=/dev/zero of=/dev/fast bs=64k count=1 seek=$((65536 + number)) status=none) || fail "cannot write in a cgroup"
done
must taskset 1 dd if=/dev/zero of=/dev/fast bs=64k count=4096 conv=fsync status=none
start=$(clock)
must taskset 1 dd if=/dev/zero of=/dev/fast bs=64k count=12000 seek=8192 status=none
result work_s "$(calc "$(clock) - $start")"
