# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A file manager syncs each file that it copies to a stick: sixty small ones, and then it comes to a film.
volume stick exfat
for n in $(seq 60); do dd if=/dev/zero of="/mnt/small$n" bs=100k count=1 conv=fsync 2>/dev/null; done
timed zeros /mnt/film 100
