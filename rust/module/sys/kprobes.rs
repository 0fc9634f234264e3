// SPDX-License-Identifier: GPL-2.0

//! Kprobes for events without a tracepoint: a task waits for a device, or a filesystem changes an inode's ctime.
//!
//! An `fsync` of a regular file collects its errors with `file_check_and_advance_wb_err()`, even after direct I/O.
//! `sync` and `syncfs` call `sync_inodes_sb()` for each filesystem. Three probes on system calls start the timing of
//! those waits, and one more serves [`super::loop_device`].
//!
//! C header: `include/linux/kprobes.h`

use super::raw::c;
use super::{arch, loop_device, probes, symbols, task, Bdi, Events, Wait};
use core::ffi::CStr;
use kernel::prelude::*;
use kernel::types::Opaque;

/// A kprobe, and what its handler needs.
#[repr(C)]
struct Registered {
    probe: Opaque<c::kprobe>,
    context: *const c_void,
}

/// # Invariants
///
/// The kprobe is registered.
pub(super) struct Kprobe(KBox<Registered>);

/// Returns the `context` that was passed to [`Kprobe::register`].
///
/// # Safety
///
/// `probe` is the argument of a running handler.
pub(super) unsafe fn context(probe: *mut c::kprobe) -> *const c_void {
    // SAFETY: By the contract, `probe` is the first field of a `Registered`.
    unsafe { (*probe.cast::<Registered>()).context }
}

/// # Safety
///
/// `probe` was registered by [`listen`] for a `T`, and `bdi` is valid for the call.
unsafe fn report<T: Events>(probe: *mut c::kprobe, bdi: *mut c::backing_dev_info, wait: Wait) {
    // Kernel threads, such as a loop device's or nfsd's, are ignored: they wait on behalf of whoever writes through
    // them.
    if !task::is_kthread() {
        // SAFETY: By the contract, and the listener outlives the probe.
        unsafe { (*context(probe).cast::<T>()).awaited(Bdi::from_raw(bdi), wait) };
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
        let file: *mut c::file = c::wbpace_argument(registers, 0).cast();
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
        let filesystem: *mut c::super_block = c::wbpace_argument(registers, 0).cast();
        report::<T>(probe, (*filesystem).s_bdi, Wait::Filesystem);
    }
    0
}

/// # Safety
///
/// Called on entry to one of [`arch::SYNC_CALLS`], by a probe of [`listen`].
unsafe extern "C" fn on_sync_call<T: Events>(probe: *mut c::kprobe, _: *mut c::pt_regs) -> c_int {
    // SAFETY: The listener is a `T`, and outlives the probe.
    unsafe { &*context(probe).cast::<T>() }.syncing();
    task::request_resume();
    0
}

/// Reports a ctime update. ext4, XFS and btrfs journal a rename or a deletion directly, so nothing else reveals it.
///
/// # Safety
///
/// Called on entry to `inode_set_ctime_current()`, by a probe of [`listen`].
unsafe extern "C" fn on_ctime<T: Events>(
    probe: *mut c::kprobe,
    registers: *mut c::pt_regs,
) -> c_int {
    // SAFETY: The listener is a `T`, and the argument is an inode that the caller holds.
    unsafe {
        probes::report(
            context(probe).cast_mut(),
            c::wbpace_argument(registers, 0).cast(),
            T::changed,
        )
    };
    0
}

/// # Safety
///
/// `listener` stays in place until the result has been dropped.
pub(super) unsafe fn listen<T: Events>(listener: &T) -> Result<[Kprobe; 7]> {
    let listener = core::ptr::from_ref(listener).cast();
    let [fsync, fdatasync, syncfs] = arch::SYNC_CALLS;
    // SAFETY: By the contract. `on_sync_call` reads no argument. Each other handler matches its function's argument,
    // whose type `glue.c` asserts.
    unsafe {
        Ok([
            Kprobe::register(fsync, Some(on_sync_call::<T>), listener)?,
            Kprobe::register(fdatasync, Some(on_sync_call::<T>), listener)?,
            Kprobe::register(syncfs, Some(on_sync_call::<T>), listener)?,
            Kprobe::register(
                c"file_check_and_advance_wb_err",
                Some(on_fsync::<T>),
                listener,
            )?,
            Kprobe::register(c"sync_inodes_sb", Some(on_sync::<T>), listener)?,
            Kprobe::register(c"inode_set_ctime_current", Some(on_ctime::<T>), listener)?,
            Kprobe::register(c"file_path", Some(loop_device::on_file_path), listener)?,
        ])
    }
}

impl Kprobe {
    /// # Safety
    ///
    /// It must be sound for any task to run `pre_handler` with this [`context`] on entry to the function `name`, until
    /// the result has been dropped.
    pub(super) unsafe fn register(
        name: &'static CStr,
        pre_handler: c::kprobe_pre_handler_t,
        context: *const c_void,
    ) -> Result<Self> {
        let probe = Opaque::new(c::kprobe {
            symbol_name: name.as_char_ptr(),
            pre_handler,
            ..Default::default()
        });
        let registered = KBox::new(Registered { probe, context }, GFP_KERNEL)?;
        // SAFETY: By the contract. The probe is the first field, and its box keeps it in place until `drop` has
        // unregistered it.
        match unsafe { c::register_kprobe(core::ptr::from_ref(&*registered).cast_mut().cast()) } {
            // INVARIANT: The registration has succeeded.
            0 => Ok(Self(registered)),
            _ => Err(symbols::lacks(name)),
        }
    }
}

impl Drop for Kprobe {
    fn drop(&mut self) {
        // SAFETY: By the invariant. The call waits for running handlers.
        unsafe { c::unregister_kprobe(self.0.probe.get()) };
    }
}
