# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# One writer on an nbd device, whose server runs in the guest and takes 30 MiB/s.
# shellcheck source=tests/scenarios/support/common.sh
. /tests/scenarios/support/common.sh
must modprobe nbd nbds_max=1
must nbdkit --unix /tmp/nbd.socket --filter=rate null 64G rate=$(($(scaled 30) * 8))M burstiness=0.1
must nbd-client -unix /tmp/nbd.socket /dev/nbd0 -block-size 4096 >/dev/null
sleep 1
hand_tune "$(cat /sys/block/nbd0/dev)" 30
stream nbd0 /dev/nbd0 "$(volume_mib 30 18)"
