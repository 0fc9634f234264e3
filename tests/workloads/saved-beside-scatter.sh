# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Notes are saved every two seconds beside sixteen scatterers and an idle-class copy. Pages expire after 5 s, and the
# flusher's timer runs every 5 s, so a power cut may cost ten seconds of notes.
: "${MODEL:=mib_per_s=10}"
volume custom ext4
echo 500 >/proc/sys/vm/dirty_expire_centisecs
fallocate -l 1G /mnt/big && sync
job s --filename=/mnt/big --size=1g --rw=randwrite --bs=64k --numjobs=16 --time_based --runtime=300 --norandommap --randrepeat=0 &
sleep 5
ionice -c3 dd if=/dev/zero of=/mnt/copy bs=1M 2>/dev/null &
sleep 15
tracing=/sys/kernel/tracing event=/sys/kernel/tracing/events/writeback/writeback_single_inode
echo boot >$tracing/trace_clock && echo 'wrote > 0' >$event/filter && echo 1 >$event/enable
for n in $(seq 15); do echo text >"/mnt/note$n" && echo "$(stat -c %i "/mnt/note$n") $(now)" && sleep 2; done >/tmp/saved
sleep 30
sed -n 's/.* \([0-9.]*\): writeback_single_inode: .* ino=\([0-9]*\) .*/\2 \1/p' $tracing/trace >/tmp/written
result worst_dirty_s "$(awk -v end="$(now)" 'NR == FNR { if (!($1 in at)) at[$1] = $2; next }
	{ waited = ($1 in at ? at[$1] : end) - $2; if (waited > worst) worst = waited }
	END { printf "%.1f", worst }' /tmp/written /tmp/saved)"
