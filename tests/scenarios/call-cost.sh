# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# CPU time of one balance_dirty_pages() call among WRITERS (default 1) throttled writers.
# A livepatched function is still entered, so the same probe times the stock code and the module.
# shellcheck source=tests/scenarios/support/common.sh
. /tests/scenarios/support/common.sh
disk hdd 20
exec 3</dev/hdd
trace() { echo "$2" >"/sys/kernel/tracing/$1" || fail "cannot write $2 to $1"; }
trace tracing_on 0
trace buffer_size_kb 512
trace options/overwrite 0
trace set_ftrace_filter 'balance_dirty_pages schedule'
trace set_graph_function balance_dirty_pages
count=${WRITERS:-1}
region=$((60000 / count))m
writers w /dev/hdd 600 --numjobs="$count" --size="$region" --offset_increment="$region" --bs=4k &
sleep 14
trace current_tracer function_graph
trace options/sleep-time 0
trace options/funcgraph-proc 1
trace options/funcgraph-tail 1
trace options/funcgraph-overhead 0
sleep 1
trace tracing_on 1
sleep 4
trace tracing_on 0
# Stopped writers leave the CPU to awk.
kill -STOP "$(pidof fio)"
awk -F'|' -f /tests/scenarios/support/calls.awk /sys/kernel/tracing/trace | sort -n >/tmp/calls
[ -s /tmp/calls ] || fail "no call was traced"
result call_ns "$(awk '{ ns[NR] = $1 } END { print ns[int((NR + 1) / 2)] }' /tmp/calls)"
result call_mean_ns "$(awk '{ sum += $1 } END { printf "%.0f", sum / NR }' /tmp/calls)"
