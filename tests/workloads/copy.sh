# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# One large copy.
volume stick exfat
timed job w --filename=/mnt/file --size="${SIZE:-800}m"
result max_latency_ms "$(max_latency_ms w 0 9999)"
