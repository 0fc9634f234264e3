# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A program logs a line to a stick every PERIOD seconds, for ten minutes. The service runs, if the module does.
volume stick exfat
[ ! -e /sys/module/wbpace ] || wbpace apply --watch >/dev/null &
sleep 40
requests() { awk '{ print $5 }' "/sys/block/$DISK/stat"; }
before=$(requests)
: "${PERIOD:=1}"
for line in $(seq $((600 / PERIOD))); do
	echo "line $line: the temperature is 21.5 degrees, and the humidity 48 percent" >>/mnt/log
	sleep "$PERIOD"
done
result requests $(($(requests) - before))
