// SPDX-License-Identifier: GPL-2.0

//! Which filesystem writes to which bdi. Nothing here takes `s_umount`, which a dead device can hold for ever.
//!
//! C header: `include/linux/fs.h`

use super::raw::{c, read_once};
use super::{symbols, BdiKey, BlockDevice};
use core::mem::offset_of;
use kernel::prelude::*;
use kernel::sync::rcu;

/// # Safety
///
/// `filesystem` is not freed during the call. It can be half mounted or half unmounted.
unsafe fn bdi_of(filesystem: *mut c::super_block) -> BdiKey {
    // SAFETY: By the contract. The pointer is read as a word and never followed.
    BdiKey::of(unsafe { read_once((&raw const (*filesystem).s_bdi).cast::<usize>()) } as *const _)
}

/// Visits each superblock under `sb_lock`, so `visit` must not sleep. The superblock is not freed meanwhile, but can be
/// half mounted or half unmounted.
fn for_each_superblock(mut visit: impl FnMut(*mut c::super_block)) {
    let (head, lock) = (symbols::SUPER_BLOCKS.get(), symbols::SB_LOCK.get());
    // SAFETY: The lock guards the list, which links superblocks by that field. It is only taken in process context.
    unsafe {
        c::spin_lock(lock);
        let mut node = (*head).next;
        while node != head {
            let offset = offset_of!(c::super_block, s_list);
            visit(node.wrapping_byte_sub(offset).cast());
            node = (*node).next;
        }
        c::spin_unlock(lock);
    }
}

/// A filesystem on block devices that has its own bdi, as btrfs and fuseblk do. The value holds no references.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct PrivateBdi {
    pub(crate) bdi: BdiKey,
    /// The addresses of its superblock and of its type.
    superblock: usize,
    kind: usize,
    /// The name of one of its devices, padded with zeros.
    device: [u8; 32],
}

impl PrivateBdi {
    /// Visits each such filesystem. `visit` must not sleep.
    pub(crate) fn for_each(mut visit: impl FnMut(Self) -> Result) -> Result {
        let mut result = Ok(());
        // SAFETY: The superblock is on the list, and `s_type` was set before it was added. A dying superblock's type
        // can be freed with its module, so the check skips those. `SB_DYING` is set before the unmount takes `sb_lock`,
        // and the type is released after that. `s_id` can change during a mount, so it is copied without a Rust
        // reference, and any bytes are valid.
        for_each_superblock(|filesystem| unsafe {
            if result.is_ok() && c::wbpace_sb_has_private_bdi(filesystem) {
                result = visit(Self {
                    bdi: bdi_of(filesystem),
                    superblock: filesystem as usize,
                    kind: (*filesystem).s_type as usize,
                    device: (&raw const (*filesystem).s_id).read_volatile(),
                });
            }
        });
        result
    }

    /// Whether the filesystem uses `device`. The holder of a device is normally the superblock. In Linux 6.12, btrfs
    /// uses its `file_system_type` instead, so only the device named in `s_id` can be matched.
    pub(crate) fn lies_on(&self, device: &BlockDevice) -> bool {
        let name = self.device.split(|byte| *byte == 0).next();
        device.holder_key().is_some_and(|holder| {
            holder == self.superblock || (holder == self.kind && name == Some(device.name_bytes()))
        })
    }
}

/// Counts the writable filesystems that use this bdi, in any mount namespace or in none.
pub(crate) fn writable_filesystems(bdi: BdiKey) -> u64 {
    let mut count = 0u64;
    for_each_superblock(|filesystem| {
        // SAFETY: The superblock is on the list.
        if unsafe { bdi_of(filesystem) == bdi && c::wbpace_sb_is_writable(filesystem) } {
            count = count.saturating_add(1);
        }
    });
    count
}

/// The bdi of the root directory of PID 1.
pub(crate) fn root_bdi() -> Option<BdiKey> {
    let _rcu = rcu::read_lock();
    // SAFETY: The task, a mount and its superblock are each freed a grace period after their last reference has gone.
    // The task's lock keeps its `fs_struct`, which held the mount when the pointer was read.
    unsafe {
        let task = c::wbpace_init_process();
        c::spin_lock(&raw mut (*task).alloc_lock);
        let mount = c::wbpace_task_root(task);
        c::spin_unlock(&raw mut (*task).alloc_lock);
        (!mount.is_null()).then(|| bdi_of((*mount).mnt_sb))
    }
}
