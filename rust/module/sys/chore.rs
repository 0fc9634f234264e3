// SPDX-License-Identifier: GPL-2.0

//! A work item for what neither a writer nor a flusher may do: wait for locks whose holders can be
//! waiting for writeback.
//!
//! C header: `include/linux/workqueue.h`

use super::raw::c;
use super::{instance, Flusher};

/// # Safety
///
/// Called by the workqueue.
#[no_mangle]
unsafe extern "C" fn wbpace_chore_run(_: *mut c::work_struct) {
    // SAFETY: This is the entry point of the `Chore`.
    unsafe { instance::get() }.do_chore();
}

impl Flusher<'_> {
    /// Has the work item run once more. Does not sleep.
    pub(crate) fn request_chore(&self) {
        // SAFETY: A `Flusher` exists only inside a replacement, and the `Chore` outlives those.
        unsafe { c::wbpace_chore_queue() };
    }
}

/// Waits for the work item when it is dropped.
pub(super) struct Chore;

impl Drop for Chore {
    fn drop(&mut self) {
        // SAFETY: The work item is static, and this is process context.
        unsafe { c::wbpace_chore_cancel() };
    }
}
