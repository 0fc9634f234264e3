# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# One writer on NFS 4, served by this guest from ext4 on a 30 MiB/s device.
# shellcheck source=tests/scenarios/support/common.sh
. /tests/scenarios/support/common.sh
filesystem ext4 30
must modprobe -a nfsd nfsv4
must mount -t nfsd nfsd /proc/fs/nfsd
must exportfs -i -o rw,insecure,no_root_squash,no_subtree_check,fsid=0 127.0.0.1:/mnt
must rpc.mountd -N 3
must rpc.nfsd -N 3 --grace-time 10 --lease-time 10 4
mkdir -p /nfs
must mount -t nfs4 127.0.0.1:/ /nfs
# Creating a file waits for the end of the server's grace period.
must touch /nfs/file
hand_tune "$(awk '$5 == "/nfs" { print $3 }' /proc/self/mountinfo)" 30
stream hdd /nfs/file "$(volume_mib 30 18)"
