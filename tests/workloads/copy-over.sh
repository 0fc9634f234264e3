# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# An image is written to a raw card; then a newer one, while the first is still cached.
model stick
exec 9<"/dev/$DISK"
zeros "/dev/$DISK" 200 fsync
sleep 5
timed zeros "/dev/$DISK" 200
