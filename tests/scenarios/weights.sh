# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Three cgroups with 4, 2 and 1 writers, on ext4 on a 30 MiB/s device. At second 11 they get weights of 1:2:4.
# shellcheck source=tests/scenarios/support/common.sh
. /tests/scenarios/support/common.sh
filesystem ext4 30
cgroups low middle high
group() {
	enter "$1"
	job "$1" --directory=/mnt --numjobs="$2" --size=$(($(memory_mib 18) / $2))m --time_based --runtime=30
}
(group low 4) &
(group middle 2) &
(group high 1) &
sleep 4
start=$(mark hdd)
sleep 7
unweighted=$(device_mib "$start" "$(mark hdd)")
cgroup_rule low weight=100
cgroup_rule middle weight=200
cgroup_rule high weight=400
sleep 4
start=$(mark hdd)
sleep 14
weighted=$(device_mib "$start" "$(mark hdd)")
wait
low=$(rate_mib low 15 30) middle=$(rate_mib middle 15 30) high=$(rate_mib high 15 30)
result low_rate_mib "$low"
result middle_rate_mib "$middle"
result high_rate_mib "$high"
seventh=$(calc "($low + $middle + $high) / 7")
result share_error_pct "$(printf '%s\n' "$(percent_off "$low" "$seventh")" \
	"$(percent_off "$middle" "(2 * $seventh)")" "$(percent_off "$high" "(4 * $seventh)")" | sort -n | tail -n 1)"
result busy_pct "$(calc "100 * $weighted / $unweighted")"
