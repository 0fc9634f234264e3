// SPDX-License-Identifier: GPL-2.0

//! Finds the bdi to which a loop device writes.
//!
//! The driver's structure is private, and the backing file's path may not resolve in this mount namespace. But to
//! show `loop/backing_file`, the driver passes the file to `file_path()`. So this calls the attribute's `show`
//! method, and a kprobe on `file_path()` records the file's bdi.
//!
//! C header: `include/linux/sysfs.h`

use super::raw::c;
use super::{task, BdiKey, BlockDevice};
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use kernel::alloc::flags::__GFP_NOWARN;
use kernel::prelude::*;

/// The address of the task that is in [`BlockDevice::backing_bdi`], or zero.
static ASKER: AtomicUsize = AtomicUsize::new(0);
/// The [`BdiKey`] that the kprobe has found, or zero. Only the task in [`ASKER`] accesses it.
static ANSWER: AtomicUsize = AtomicUsize::new(0);

fn current_address() -> usize {
    let [address, _] = task::current_key();
    address as usize
}

/// # Safety
///
/// Called on entry to `file_path()`.
pub(super) unsafe extern "C" fn on_file_path(
    _: *mut c::kprobe,
    registers: *mut c::pt_regs,
) -> c_int {
    if ASKER.load(Relaxed) == current_address() {
        // SAFETY: The driver keeps the file alive for `file_path()`, which is about to dereference it. The file
        // keeps its mapping and that mapping's host.
        let bdi = unsafe {
            let file: *mut c::file = c::wbpace_argument(registers, 0).cast();
            c::wbpace_inode_to_bdi((*(*file).f_mapping).host)
        };
        ANSWER.store(BdiKey::of(bdi).0, Relaxed);
    }
    0
}

impl BlockDevice {
    /// Returns the bdi of the backing file, if this is a loop device. Can sleep. Callers must be serialised, or one
    /// can get a wrong answer.
    pub(crate) fn backing_bdi(&self) -> Result<Option<BdiKey>> {
        let Some(node) = self.backing_file_node() else {
            return Ok(None);
        };
        let mut page =
            KBox::<[c_char; c::WBPACE_PAGE_SIZE]>::new_uninit(GFP_NOWAIT | __GFP_NOWARN)?;
        // SAFETY: The node is held.
        if unsafe { c::wbpace_kernfs_get_active(node.as_raw()) }.is_null() {
            return Ok(None);
        }
        ANSWER.store(0, Relaxed);
        ASKER.store(current_address(), Relaxed);
        // SAFETY: While the node is active, the driver cannot remove it and be unloaded. The node's `priv` is the
        // driver's attribute, which works on any loop device, and this device is held along with its private data.
        // A read from sysfs takes the same steps, and also passes one page.
        unsafe {
            let kobject = &raw mut (*self.device()).kobj;
            if let Some(show) = (*(*(*kobject).ktype).sysfs_ops).show {
                show(
                    kobject,
                    (*node.as_raw()).priv_.cast(),
                    page.as_mut_ptr().cast(),
                );
            }
            c::wbpace_kernfs_put_active(node.as_raw());
        }
        ASKER.store(0, Relaxed);
        Ok(Some(ANSWER.load(Relaxed))
            .filter(|key| *key != 0)
            .map(BdiKey))
    }
}
