// SPDX-License-Identifier: GPL-2.0

//! Two work items. The first is for what neither a writer nor a flusher may do: wait for locks whose
//! holders can be waiting for writeback. Tidying repeats, and does not wake an idle CPU.
//!
//! C header: `include/linux/workqueue.h`

use super::raw::c;
use super::{instance, Dirtier, Flusher};

/// # Safety
///
/// Called by the workqueue.
#[no_mangle]
unsafe extern "C" fn wbpace_work_run(_: *mut c::work_struct) {
    // SAFETY: This is an entry point of the `WorkItems`.
    unsafe { instance::get() }.do_work();
}

/// # Safety
///
/// Called by the workqueue.
#[no_mangle]
unsafe extern "C" fn wbpace_tidying_run(_: *mut c::work_struct) {
    // SAFETY: This is an entry point of the `WorkItems`, which outlives it.
    unsafe {
        if instance::get().tidy() {
            request_tidying();
        }
    }
}

/// Has [`super::Operations::tidy`] run in two seconds, unless it is due sooner.
///
/// # Safety
///
/// The [`WorkItems`] has not been dropped, or is waiting for the caller.
pub(super) unsafe fn request_tidying() {
    // SAFETY: The work item is static, and by the contract it will be cancelled.
    unsafe { c::wbpace_tidying_queue(c::WBPACE_HZ.saturating_mul(2)) };
}

impl Flusher<'_> {
    /// Has the work item run once more. Does not sleep.
    pub(crate) fn request_work(&self) {
        // SAFETY: A `Flusher` exists only inside a replacement, and the `WorkItems` outlives those.
        unsafe { c::wbpace_work_queue() };
    }
}

impl Dirtier {
    /// Has the work item run once more. Does not sleep.
    pub(crate) fn request_work(&self) {
        // SAFETY: A `Dirtier` exists only inside a replacement, and the `WorkItems` outlives those.
        unsafe { c::wbpace_work_queue() };
    }
}

/// Waits for the work items when it is dropped.
pub(super) struct WorkItems;

impl Drop for WorkItems {
    fn drop(&mut self) {
        // SAFETY: The work items are static, and this is process context.
        unsafe {
            c::wbpace_work_cancel();
            c::wbpace_tidying_cancel();
        }
    }
}
