# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A film is copied to a stick. Three seconds after the copy has returned, someone pulls the stick out.
# left_kib is what they lose. OPTIONS=flush mounts FAT as a desktop does. control_kib is what a sync writes when all is clean.
volume stick exfat
zeros /mnt/film "${SIZE:-60}"
sleep 3
synced_kib() {
	before=$(sectors)
	sync
	calc "($(sectors) - $before) / 2"
}
result left_kib "$(synced_kib)"
result control_kib "$(synced_kib)"
