# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# A container with 128 MiB of memory writes 400 MiB to NFS, which has no cgroup writeback.
disk hdd 30 memory
modprobe -a ext4 nfsd nfsv4 && mkfs.ext4 -q -E nodiscard,lazy_itable_init=0 /dev/hdd || exit 1
mkdir -p /mnt /nfs && mount /dev/hdd /mnt && mount -t nfsd nfsd /proc/fs/nfsd || exit 1
exportfs -i -o rw,insecure,no_root_squash,no_subtree_check,fsid=0 127.0.0.1:/mnt && rpc.mountd -N 3 || exit 1
rpc.nfsd -N 3 --grace-time 10 --lease-time 10 4 && mount -t nfs4 127.0.0.1:/ /nfs && touch /nfs/file || exit 1
echo '+io +memory' >/sys/fs/cgroup/cgroup.subtree_control && mkdir /sys/fs/cgroup/box || exit 1
echo 128M >/sys/fs/cgroup/box/memory.max
start=$(now)
sh -c 'echo $$ >/sys/fs/cgroup/box/cgroup.procs; dd if=/dev/zero of=/tmp/heap bs=1M count=80
	dd if=/dev/zero of=/nfs/file bs=1M count=400' 2>/dev/null
result total_s "$(calc "$(now) - $start")"
result kills "$(awk '$1 == "oom_kill" { print $2 }' /sys/fs/cgroup/box/memory.events)"
