# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Two cgroups on one 50 MiB/s device with ext4: one has eight greedy writers, the other has one.
# shellcheck source=tests/scenarios/support/window.sh
. /tests/scenarios/support/window.sh
disk hdd 50 memory
mkfs.ext4 -q -E nodiscard,lazy_itable_init=0 /dev/hdd
mkdir -p /mnt && mount /dev/hdd /mnt
echo '+memory +io' >/sys/fs/cgroup/cgroup.subtree_control
mkdir /sys/fs/cgroup/noisy /sys/fs/cgroup/quiet
enter() { read -r pid _ </proc/self/stat && echo "$pid" >"/sys/fs/cgroup/$1/cgroup.procs"; }
open_window /sys/fs/cgroup/quiet/io.stat 10 30
(enter noisy && writers noisy /mnt/noisy 30 --numjobs=8 --size=100m --offset_increment=100m) &
(enter quiet && writers quiet /mnt/quiet 30 --size=600m) &
wait
result noisy_rate_mib "$(rate_mib noisy 10 30)"
result quiet_rate_mib "$(rate_mib quiet 10 30)"
result quiet_device_rate_mib "$(window_mib)"
result quiet_max_latency_ms "$(max_latency_ms quiet 0 9999)"
