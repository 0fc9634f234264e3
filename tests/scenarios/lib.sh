# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh disable=SC3045
# Helpers for the scenarios. POSIX sh, run as root inside a throwaway guest.
# Needs fio, dmsetup, mkfs.ext4, awk, null_blk, configfs, debugfs and cgroup2.
# Each figure is printed as one line: "RESULT name value".

ulimit -n 8192

result() { echo "RESULT $1 $2"; }
now() { cut -d' ' -f1 /proc/uptime; }
calc() { awk "BEGIN { printf \"%.3f\", $1 }"; }

# disk NAME MIB_PER_S [memory]: /dev/NAME, limited to that speed. It stores data only with "memory".
disk() {
	dir=/sys/kernel/config/nullb/$1
	mkdir "$dir"
	echo 65536 >"$dir/size"
	echo "$2" >"$dir/mbps"
	echo 4096 >"$dir/blocksize"
	echo 64 >"$dir/max_sectors"
	if [ "${3:-}" = memory ]; then
		echo 2048 >"$dir/size"
		echo 1 >"$dir/memory_backed"
	fi
	echo 1 >"$dir/power"
	# HAND_TUNED=1 is the best that the stock knobs offer: a cap worth two seconds of this device.
	if [ -n "${HAND_TUNED:-}" ]; then
		echo 1 >"$(bdi "$1")/strict_limit"
		echo $(($2 << 21)) >"$(bdi "$1")/max_bytes" 2>/dev/null
	fi
}

bdi() { echo "/sys/class/bdi/$(cat "/sys/block/$1/dev")"; }

# watch_backlog DEVICE: log "time MiB" of its dirty and in-flight pages, five times a second.
watch_backlog() {
	stats=/sys/kernel/debug/bdi/$(cat "/sys/block/$1/dev")/stats
	while :; do
		awk -v t="$(now)" '/^BdiWriteback|^BdiReclaimable/ { kib += $2 } END { print t, kib / 1024 }' "$stats"
		sleep 0.2
	done >"/tmp/backlog.$1" 2>/dev/null &
}
peak_backlog() { awk -v from="${2:-0}" '$1 >= from && $2 > max { max = $2 } END { print max + 0 }' "/tmp/backlog.$1"; }

# writers NAME FILE SECONDS [fio options]: buffered writers; logs the latency of every write.
writers() {
	name=$1 file=$2 seconds=$3
	shift 3
	fio --name="$name" --filename="$file" --runtime="$seconds" --time_based --rw=write --bs=64k \
		--ioengine=psync --invalidate=0 --thread --clocksource=clock_gettime --eta=never --output-format=terse \
		--output="/tmp/$name.terse" --write_lat_log="/tmp/$name" --disable_clat=1 --disable_slat=1 "$@"
}

# The functions below read the log of NAME between second FROM and second TO. A write is logged
# when it returns, so the worst latency of a run needs a TO beyond its end.
entries() { cat /tmp/"$1"_lat.*.log | awk -F', ' -v a="$2" -v b="$3" '$1 >= a * 1000 && $1 < b * 1000'; }
max_latency_ms() { entries "$@" | awk -F', ' '$2 > max { max = $2 } END { printf "%.2f", max / 1e6 }'; }
rate_mib() { entries "$@" | awk -F', ' -v s="$(($3 - $2))" '{ n += $4 } END { printf "%.2f", n / 1048576 / s }'; }
p99_latency_ms() {
	entries "$@" | cut -d, -f2 | sort -n | awk '{ v[NR] = $1 } END { printf "%.2f", v[int(NR * 0.99)] / 1e6 }'
}
# Standard deviation over mean of the bytes written in each second, all writers together, in percent.
rate_variation() {
	entries "$@" | awk -F', ' -v a="$2" -v b="$3" '
		{ n[int($1 / 1000)] += $4 }
		END { for (s = a; s < b; s++) { sum += n[s]; squares += n[s] * n[s] }
		      mean = sum / (b - a); variance = squares / (b - a) - mean * mean + 1
		      root = mean; for (i = 0; i < 60; i++) root = (root + variance / root) / 2 # busybox has no sqrt
		      printf "%.2f", 100 * root / mean }'
}
# Bytes of the fastest writer over bytes of the slowest.
spread() {
	for log in /tmp/"$1"_lat.*.log; do
		awk -F', ' -v a="$2" -v b="$3" '$1 >= a * 1000 && $1 < b * 1000 { n += $4 } END { print n + 1 }' "$log"
	done | sort -n | awk 'NR == 1 { min = $1 } { max = $1 } END { printf "%.3f", max / min }'
}
