# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Four threads under one limit of 10 MiB/s on a 50 MiB/s device. RULE is pid (default) or cgroup.
# shellcheck source=tests/scenarios/support/common.sh
. /tests/scenarios/support/common.sh
disk hdd 50
exec 3</dev/hdd
wanted=$(scaled 10)
case ${RULE:-pid} in
pid)
	(
		read -r pid _ </proc/self/stat
		rule pid "$pid" rate=$((wanted << 20))
		# fio must take this process's place, since children do not inherit its rule.
		# shellcheck disable=SC2317 # `writers` calls it.
		fio() { exec /usr/bin/fio "$@"; }
		writers w /dev/hdd 20 --numjobs=4 --size=8g --offset_increment=8g
	) || fail "the writers died"
	;;
cgroup)
	cgroups limited limited/child
	cgroup_rule limited rate=$((wanted << 20))
	(enter limited/child && writers w /dev/hdd 20 --numjobs=4 --size=8g --offset_increment=8g) || fail "the writers died"
	;;
*) fail "RULE is not pid or cgroup" ;;
esac
result rate_mib "$(rate_mib w 0 20)"
result error_5s_pct "$(percent_off "$(rate_mib w 0 5)" "$wanted")"
result error_20s_pct "$(percent_off "$(rate_mib w 0 20)" "$wanted")"
result max_latency_ms "$(max_latency_ms w 0 9999)"
