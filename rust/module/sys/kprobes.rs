// SPDX-License-Identifier: GPL-2.0

//! Tells that a task waits for a device. The kernel has no tracepoint for that, so these are kprobes.
//!
//! Every filesystem's `fsync` fetches its errors with `file_check_and_advance_wb_err()`, also after direct
//! I/O. `sync` and `syncfs` call `sync_inodes_sb()` for each filesystem. A third kprobe serves [`super::loop_device`].
//!
//! C header: `include/linux/kprobes.h`

use super::raw::c;
use super::{loop_device, symbols, task, Bdi, Events, Wait};
use core::ffi::CStr;
use kernel::prelude::*;
use kernel::types::Opaque;

/// A kprobe, and what its handler needs.
#[repr(C)]
struct Registered {
    probe: Opaque<c::kprobe>,
    listener: *const c_void,
}

/// # Invariants
///
/// The kprobe is registered.
pub(super) struct Kprobe(KBox<Registered>);

/// # Safety
///
/// `probe` is that of a [`Registered`] whose listener is a `T`, and `bdi` is valid for the call.
unsafe fn report<T: Events>(probe: *mut c::kprobe, bdi: *mut c::backing_dev_info, wait: Wait) {
    // A loop device's or nfsd's threads wait on behalf of whoever is writing through them.
    if !task::is_kthread() {
        // SAFETY: By the contract. The probe is the first field, and the listener outlives it.
        unsafe {
            (*(*probe.cast::<Registered>()).listener.cast::<T>()).awaited(Bdi::from_raw(bdi), wait)
        };
    }
}

/// # Safety
///
/// Called on entry to `file_check_and_advance_wb_err()`, by a probe of [`listen`].
unsafe extern "C" fn on_fsync<T: Events>(
    probe: *mut c::kprobe,
    registers: *mut c::pt_regs,
) -> c_int {
    // SAFETY: The argument is a file that the caller holds. It keeps its mapping and that mapping's host,
    // whose superblock or disk holds the bdi.
    unsafe {
        let file: *mut c::file = c::wbpace_first_argument(registers).cast();
        report::<T>(
            probe,
            c::wbpace_inode_to_bdi((*(*file).f_mapping).host),
            Wait::File,
        );
    }
    0
}

/// # Safety
///
/// Called on entry to `sync_inodes_sb()`, by a probe of [`listen`].
unsafe extern "C" fn on_sync<T: Events>(
    probe: *mut c::kprobe,
    registers: *mut c::pt_regs,
) -> c_int {
    // SAFETY: The argument is a superblock whose `s_umount` the caller holds, and which holds its bdi.
    unsafe {
        let filesystem: *mut c::super_block = c::wbpace_first_argument(registers).cast();
        report::<T>(probe, (*filesystem).s_bdi, Wait::Filesystem);
    }
    0
}

/// # Safety
///
/// `listener` stays in place until the result has been dropped.
pub(super) unsafe fn listen<T: Events>(listener: &T) -> Result<[Kprobe; 3]> {
    let register = |name: &'static CStr, pre_handler: c::kprobe_pre_handler_t| -> Result<Kprobe> {
        let probe = Opaque::new(c::kprobe {
            symbol_name: name.as_char_ptr(),
            pre_handler,
            ..Default::default()
        });
        let listener = core::ptr::from_ref(listener).cast();
        let registered = KBox::new(Registered { probe, listener }, GFP_KERNEL)?;
        // SAFETY: The box keeps the probe in place until `drop` has unregistered it. Each call below pairs a
        // function with the handler for its argument, whose type `glue.c` asserts.
        match unsafe { c::register_kprobe(registered.probe.get()) } {
            // INVARIANT: That has succeeded.
            0 => Ok(Kprobe(registered)),
            _ => Err(symbols::lacks(name)),
        }
    };
    Ok([
        register(c"file_check_and_advance_wb_err", Some(on_fsync::<T>))?,
        register(c"sync_inodes_sb", Some(on_sync::<T>))?,
        register(c"file_path", Some(loop_device::on_file_path))?,
    ])
}

impl Drop for Kprobe {
    fn drop(&mut self) {
        // SAFETY: By the invariant. The call waits for running handlers.
        unsafe { c::unregister_kprobe(self.0.probe.get()) };
    }
}
