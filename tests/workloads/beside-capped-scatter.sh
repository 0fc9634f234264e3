# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A copy on ext4 beside two cgroups under io.max, of which one writes at random.
# shellcheck source=tests/workloads/draw-lib.sh
. /tests/workloads/draw-lib.sh
volume cloud ext4
confine 1
limit_io 1 55
confine 2
reserve 2 1024
limit_io 2 5
sync
mix() {
	start_writer 1 --delay 0 --seed 1 steady,block=256,total=221696,rate=27730
	start_writer 2 --delay 0 --seed 2 scatter,block=64,total=124928,region=1048576
	start_writer 3 --delay 3000 --seed 3 stream,block=64,total=409600
	await_writers
}
timed mix
read -r elapsed_us _ </tmp/writer3
result copy_s "$(calc "$elapsed_us / 1000000")"
