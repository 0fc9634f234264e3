# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Someone starts a copy to a stick, cancels it after three seconds, and copies the right file.
volume stick exfat
dd if=/dev/zero of=/mnt/wrong bs=1M count=300 2>/dev/null &
sleep 3 && kill $! 2>/dev/null
wait; rm /mnt/wrong; sleep 2
timed zeros /mnt/right "${SIZE:-300}"
