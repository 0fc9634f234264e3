# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=busybox disable=SC2034,SC2154 # the files of lib share their variables
# Disks for adaptive's defaults, and how it treats them.

is_treated() { [ "$(shows "$1" treatment) $(shows "$1" reason)" = "$2 $3" ]; }

# treated NAME TREATMENT REASON
treated() { same "the treatment of $1" "$(shows "$1" treatment) $(shows "$1" reason)" "$2 $3"; }

# took COMMAND...: sets $ms.
took() {
	local start
	start=$(now)
	"$@"
	ms=$(($(now) - start))
}

# zeros FILE MIB: the model disks keep all other data in the guest's memory.
zeros() { dd if=/dev/zero of="$1" bs=128k count=$(($2 * 8)) conv=notrunc status=none; }

# volume NAME MODEL FILESYSTEM
volume() {
	model_disk "$1" "$2"
	format "$1" "$3"
	sync
}

# tried_disk NAME MIB_PER_S: one that has completed a write.
tried_disk() {
	null_disk "$1" "$2"
	burst "$1" 1 --fsync
}
