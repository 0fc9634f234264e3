# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# PostgreSQL serves 50 transactions a second for 30 s, with checkpoints. After 5 s a backup is written to its disk.
# A transaction's time includes waiting for its turn. The guest needs POSTGRES=1.
volume cloud ext4
echo 'postgres:x:5:5::/tmp:/bin/sh' >>/etc/passwd
mkdir -p /mnt/db /dev/shm && mount -t tmpfs none /dev/shm && chown 5:5 /mnt/db && chmod 777 /tmp && chmod 666 /dev/null
cd /tmp || exit 1

pg() {
	program=$1
	shift
	PGHOST=/tmp /usr/bin/pg/setpriv --reuid=5 --regid=5 --clear-groups "/usr/bin/pg/$program" "$@" >>/tmp/log 2>&1 ||
		{ tail -n 5 /tmp/log && exit 1; }
}

pg initdb -D /mnt/db -N --locale=C
pg pg_ctl -D /mnt/db -w -l /tmp/server -o '-k /tmp -h "" -c checkpoint_timeout=30 -c max_wal_size=64MB' start
pg pgbench -i -s 2 postgres
sync
(sleep 5 && began=$(now) && zeros /mnt/backup "${SIZE:-1200}" fsync && result backup_s "$(calc "$(now) - $began")") &
pg pgbench -n -c 4 -R 50 -T 30 -l --random-seed=1 postgres
wait
cut -d' ' -f3 /tmp/pgbench_log.* | sort -n >/tmp/micros
result mean_ms "$(awk '{ sum += $1 } END { print sum / NR / 1000 }' /tmp/micros)"
result p99_ms "$(awk '{ v[NR] = $1 } END { print v[int(NR * 0.99)] / 1000 }' /tmp/micros)"
