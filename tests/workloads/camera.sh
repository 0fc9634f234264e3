# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A recorder writes 8 MiB/s to a card that sustains 12, but stops for 1.5 s now and then. A slow write drops frames.
volume stick exfat
timed job w --filename=/mnt/film --size=400m --bs=256k --rate=8m
result max_latency_ms "$(max_latency_ms w 0 9999)"
