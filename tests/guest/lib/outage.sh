# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox disable=SC2034,SC2154 # the files of lib share their variables
# A device that stops and comes back, beside a healthy one.

# fragile_disk NAME KIND: 10 MiB/s; sets $halt and $resume to the commands that stop and restart it.
fragile_disk() {
	case $2 in
	dm)
		null_disk "$1_store" 10 memory
		mapped_disk "$1" "$1_store"
		halt="stall $1" resume="revive $1"
		;;
	nbd | fuse)
		served_disk "$1" "$2" 10
		halt="kill -STOP $server" resume="kill -CONT $server"
		;;
	nfs)
		served_disk "$1" nfs 10
		halt="ip link set lo down" resume="ip link set lo up"
		;;
	esac
	defer_release "$resume"
}

# contain NAME: only adaptive isolates a dead device by itself; the others need the stock knobs.
contain() { [ "$policy" = adaptive ] || cap "$1" 8; }

# still PID: it dirties nothing for a second.
still() {
	local before
	before=$(progress "$1")
	sleep 1
	[ "$(progress "$1")" = "$before" ]
}

# park_writer NAME: starts a writer that sleeps in the throttle for as long as its device is dead; sets $pid.
park_writer() {
	writer "$1"
	await 60 backlog_above "$1" 0
	await 60 still "$pid"
}

# outage KIND PERCENT KILL_MS SECONDS: while the device is away, the healthy one keeps PERCENT of
# its speed and a writer dies within KILL_MS of SIGKILL. A writer has its speed back SECONDS after
# the device has. Speeds are averages over $window seconds.
outage() {
	local window healthy victim survivor verifier before usual
	if [ "$CLOCK" = virtual ]; then window=5; else window=2; fi
	dirty_limit 48
	null_disk healthy 10
	fragile_disk fragile "$1"
	contain fragile
	[ "$1" != fuse ] || cap fragile 8
	writer healthy
	healthy=$pid
	writer fragile
	survivor=$pid
	writer fragile
	victim=$pid
	sleep $window
	measure $window healthy fragile
	before=$(rate healthy)
	usual=$(rate fragile)
	at_least "written to the fragile device at first, KiB/s" "$usual" 512
	# A server's own page cache is faster than its disk until it is full.
	[ "$usual" -le "$(delivered 10)" ] || usual=$(delivered 10)

	write_marked fragile 4 &
	verifier=$!
	$halt
	sleep 1
	measure $window healthy "$healthy"
	at_least "written to the healthy device, KiB/s" "$(rate healthy)" $((before * $2 / 100))
	at_least "its writer, KiB/s" "$(rate "$healthy")" $((before * $2 / 200))
	[ "$policy" = kernel ] || reads "$parameters/watchdog_count" 0
	dies_promptly "$1" "$victim" "$3"

	before=$(progress fragile)
	$resume
	await 60 progress_above fragile "$before"
	back_to_speed "$survivor" $((usual * $2 / 150)) "$4"
	stop "$survivor"
	stop "$healthy"
	wait $verifier
	verify_marked fragile 4
}

# dies_promptly KIND PID MS. Closing a file on FUSE or NFS flushes it, and waits for the server
# whatever the throttle does; there the writer must have left the throttle for its exit.
dies_promptly() {
	case $1 in
	fuse | nfs)
		kill -KILL "$2"
		sleep $((($3 + 999) / 1000))
		same "the killed writer's frames in the throttle" "$(grep balance_dirty_pages "/proc/$2/stack" 2>/dev/null)" ""
		;;
	*) at_most "from SIGKILL to exit, ms" "$(time_to_die "$2")" "$3" ;;
	esac
}

# back_to_speed PID RATE SECONDS: it reaches RATE over two seconds that start within SECONDS.
back_to_speed() {
	local start seen=0
	start=$(now)
	while [ $(($(now) - start)) -le $(($3 * 1000)) ] && [ "$seen" -lt "$2" ]; do
		measure 2 "$1"
		seen=$(rate "$1")
	done
	at_least "the writer within $3 s of its device's return, KiB/s" "$seen" "$2"
}
