# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# rsync offers 80% of a fair share through small socket buffers, beside 50 greedy writers on XFS.
# The sender cannot make up for time that the receiver spends in a long pause.
# shellcheck source=tests/scenarios/support/common.sh
. /tests/scenarios/support/common.sh
filesystem xfs 25
offered_kib=$(scaled 400)
must ip link set lo mtu 1500
must truncate -s $((offered_kib * 15))K /tmp/source
cat >/tmp/rsyncd.conf <<EOF
use chroot = no
reverse lookup = no
log file = /tmp/rsyncd.log
[disk]
path = /mnt
read only = no
uid = 0
gid = 0
EOF
must rsync --daemon --config=/tmp/rsyncd.conf --address=127.0.0.1 --port=8730 --sockopts=SO_RCVBUF=16384 </dev/null
# The files outlast rsync. They are written once, since rewriting a dirty page is free.
blocks=$(($(memory_mib 55) * 16 / 50))
job greedy --directory=/mnt --numjobs=50 --size=$((blocks * 64))k --runtime=25 &
greedy=$!
sleep 7
start=$(mark hdd)
must rsync --whole-file --bwlimit="$offered_kib" --sockopts=SO_SNDBUF=16384 /tmp/source rsync://127.0.0.1:8730/disk/
end=$(mark hdd)
must wait "$greedy"
result rsync_pct "$(calc "100 * 15 / (${end% *} - ${start% *})")"
result device_rate_mib "$(device_mib "$start" "$end")"
result greedy_max_latency_ms "$(max_latency_ms greedy 0 9999)"
