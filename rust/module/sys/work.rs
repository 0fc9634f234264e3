// SPDX-License-Identifier: GPL-2.0

//! The module's three work items.
//!
//! - The general one takes locks whose holders can be waiting for writeback, which no writer or flusher may do.
//! - *Tidying* frees the rules of exited processes and removed cgroups. It is deferrable, so it wakes no idle CPU.
//! - *Finishing* writes out removable devices once programs stop writing. It is freezable, so it stops for suspend.
//!
//! C header: `include/linux/workqueue.h`

use super::instance;
use super::raw::c;
use super::task::ticks_in;
use core::sync::atomic::{AtomicBool, Ordering};
use wbpace_policy::{Nanos, TICK};

/// Set once [`WorkItems`] exists. It is never cleared, because dropping that value disables the items for good.
static IS_OPEN: AtomicBool = AtomicBool::new(false);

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
    // SAFETY: This is an entry point of the `WorkItems`.
    if unsafe { instance::get() }.tidy() {
        request_tidying();
    }
}

/// # Safety
///
/// Called by the workqueue.
#[no_mangle]
unsafe extern "C" fn wbpace_finishing_run(_: *mut c::work_struct) {
    // SAFETY: This is an entry point of the `WorkItems`.
    if unsafe { instance::get() }.finish() {
        request_finishing();
    }
}

/// Queues [`super::Operations::do_work`] to run at once. Callable in any context.
pub(crate) fn request_work() {
    if IS_OPEN.load(Ordering::Acquire) {
        // SAFETY: The item is static. It runs before the `WorkItems` has been dropped, or not at all.
        unsafe { c::wbpace_work_queue() };
    }
}

/// Queues [`super::Operations::do_work`] to run after at least `delay`, unless it is already queued.
pub(crate) fn request_work_after(delay: Nanos) {
    if IS_OPEN.load(Ordering::Acquire) {
        // SAFETY: As in `request_work`.
        unsafe { c::wbpace_work_queue_later(ticks_in(Nanos::ZERO, delay).saturating_add(1)) };
    }
}

/// Queues [`super::Operations::tidy`] to run in two seconds, unless it is already queued.
pub(super) fn request_tidying() {
    if IS_OPEN.load(Ordering::Acquire) {
        // SAFETY: As in `request_work`.
        unsafe { c::wbpace_tidying_queue(c::WBPACE_HZ.saturating_mul(2)) };
    }
}

/// Queues [`super::Operations::finish`] to run in 200 ms, unless it is already queued. Callable in any context.
pub(crate) fn request_finishing() {
    if IS_OPEN.load(Ordering::Acquire) {
        // SAFETY: As in `request_work`.
        unsafe { c::wbpace_finishing_queue(ticks_in(Nanos::ZERO, TICK)) };
    }
}

/// Enables the work items. Dropping it waits for the running ones, and later requests have no effect.
pub(super) struct WorkItems(());

impl WorkItems {
    /// # Safety
    ///
    /// The operations are published, and stay so until the result has been dropped.
    pub(super) unsafe fn open() -> Self {
        IS_OPEN.store(true, Ordering::Release);
        Self(())
    }
}

impl Drop for WorkItems {
    fn drop(&mut self) {
        // SAFETY: The work items are static, and this is process context.
        unsafe {
            c::wbpace_work_cancel();
            c::wbpace_tidying_cancel();
            c::wbpace_finishing_cancel();
        }
    }
}
