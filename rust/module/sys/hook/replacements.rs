// SPDX-License-Identifier: GPL-2.0

//! The functions that replace the kernel's.
//!
//! Each does its work [`inside`] a [`SrcuSection`], and calls the stock code only after that, by a tail call. A writer
//! that the stock code parks on a dead device then has nothing of the module on its stack, and does not hold
//! up unloading. A plain call could return into a module that has gone, so `scripts/check-jumps` fails the
//! build on one. A function can make a tail call only if it has no variable on the stack, which is why the
//! work is in functions of its own.

use super::srcu::SrcuSection;
use crate::sys::raw::c;
use crate::sys::{instance, symbols, Bdi, Dirtier, Flusher, Operations, Side, Writeback};
use core::ffi::CStr;
use core::mem::offset_of;
use kernel::prelude::*;
use wbpace_policy::{Pages, Portion, PPM};

/// # Safety
///
/// The task has been redirected to a replacement, and has not slept since.
#[inline(always)]
unsafe fn inside<T>(work: impl FnOnce(&dyn Operations) -> T) -> T {
    let _srcu = SrcuSection::begin();
    // SAFETY: By the contract the `Hook` has not been dropped, and it waits for the `SrcuSection`.
    work(unsafe { instance::get() })
}

fn errno(result: Result) -> c_int {
    result.map_or_else(Error::to_errno, |()| 0)
}

/// # Safety
///
/// Called by [`wbpace_balance_dirty_pages`], with its arguments.
#[inline(never)]
unsafe fn balance(wb: *mut c::bdi_writeback, pages: c_ulong, flags: c_uint) -> Option<c_int> {
    let (pages, may_sleep) = (
        Pages(pages as u64),
        flags as usize & c::WBPACE_BDP_ASYNC == 0,
    );
    // SAFETY: This is a replacement's first step, and `wb` is held for the call.
    unsafe {
        inside(|state| {
            state.balance(
                Writeback::from_raw(wb),
                &Dirtier::current(),
                pages,
                may_sleep,
            )
        })
    }
    .map(errno)
}

/// # Safety
///
/// Called as `balance_dirty_pages()`: in the task that dirtied the pages, which holds `wb`.
#[no_mangle]
unsafe extern "C" fn wbpace_balance_dirty_pages(
    wb: *mut c::bdi_writeback,
    pages: c_ulong,
    flags: c_uint,
) -> c_int {
    // SAFETY: Both get the arguments and the context of this call.
    unsafe {
        balance(wb, pages, flags)
            .unwrap_or_else(|| c::wbpace_stock_balance_dirty_pages(wb, pages, flags))
    }
}

/// # Safety
///
/// Called by [`wbpace_update_bandwidth`] or [`wbpace_bandwidth_wrapper`], with their `wb`.
#[inline(never)]
unsafe fn update_bandwidth(wb: *mut c::bdi_writeback) -> Option<()> {
    // SAFETY: This is a replacement's first step, and the `wb` is valid for the call.
    unsafe { inside(|state| state.update_bandwidth(Writeback::from_raw(wb))) }
}

/// Replaces `__wb_update_bandwidth()`. Its wrapper `wb_update_bandwidth()` can be inlined into `do_writepages()`, so
/// replacing the wrapper would miss calls.
///
/// # Safety
///
/// Called as that function: in a context that may sleep, with `global.wb` valid.
#[no_mangle]
unsafe extern "C" fn wbpace_update_bandwidth(
    global: *mut c::dirty_throttle_control,
    memcg: *mut c::dirty_throttle_control,
    with_rate: bool,
) {
    // SAFETY: Both get the arguments and the context of this call.
    unsafe {
        update_bandwidth((*global).wb)
            .unwrap_or_else(|| c::wbpace_stock_update_bandwidth(global, memcg, with_rate))
    }
}

/// Replaces `wb_update_bandwidth()` in a kernel that has inlined `__wb_update_bandwidth()`, as on arm64.
///
/// # Safety
///
/// Called as that function: in a context that may sleep, with `wb` valid.
#[no_mangle]
unsafe extern "C" fn wbpace_bandwidth_wrapper(wb: *mut c::bdi_writeback) {
    // SAFETY: Both get the argument and the context of this call.
    unsafe { update_bandwidth(wb).unwrap_or_else(|| c::wbpace_stock_bandwidth_wrapper(wb)) }
}

/// # Safety
///
/// Called by [`wbpace_over_bg_thresh`], with its argument.
#[inline(never)]
unsafe fn wants_flush(wb: *mut c::bdi_writeback) -> Option<bool> {
    // SAFETY: This is a replacement's first step. A `wb` outlives its flusher, which holds no spinlock here.
    unsafe { inside(|state| state.wants_flush(&Flusher::new(Writeback::from_raw(wb)))) }
}

/// # Safety
///
/// Called as `wb_over_bg_thresh()`: by the flusher of `wb`, in a context that may sleep.
#[no_mangle]
unsafe extern "C" fn wbpace_over_bg_thresh(wb: *mut c::bdi_writeback) -> bool {
    // SAFETY: Both get the argument and the context of this call.
    unsafe { wants_flush(wb).unwrap_or_else(|| c::wbpace_stock_over_bg_thresh(wb)) }
}

/// # Safety
///
/// Called by [`wbpace_throttle_current`].
#[inline(never)]
unsafe fn resume() {
    // SAFETY: This is a replacement's first step.
    unsafe { inside(|state| state.resume(&Dirtier::current())) }
}

/// Runs before `blkcg_maybe_throttle_current()`, where the kernel throttles tasks on their return to user space. A
/// `task_work` would need memory for each task, and could outlive the module.
///
/// # Safety
///
/// Called as that function: in process context, with no lock of a file or filesystem held.
#[no_mangle]
unsafe extern "C" fn wbpace_throttle_current() {
    // SAFETY: Both get the context of this call.
    unsafe {
        resume();
        c::wbpace_stock_throttle_current()
    }
}

/// Runs before `cgwb_release_workfn()`, to free the state of a cgroup's `bdi_writeback` after its last reference is
/// dropped. The kernel has no notifier for that, and a kprobe's handler could take no lock under `PREEMPT_RT`.
///
/// # Safety
///
/// Called as that function, by the workqueue.
#[no_mangle]
unsafe extern "C" fn wbpace_release_writeback(work: *mut c::work_struct) {
    // `release_work` is the member of an anonymous union. The address serves only as a key.
    let key = (work as usize).wrapping_sub(offset_of!(c::bdi_writeback, __bindgen_anon_1));
    // SAFETY: This is a replacement's first step.
    unsafe { inside(|state| state.forget_writeback(key)) };
    // SAFETY: The stock code gets the argument and the context of this call.
    unsafe { c::wbpace_stock_release_writeback(work) };
}

macro_rules! knob_getter {
    ($name:ident, $side:expr) => {
        /// # Safety
        ///
        /// `bdi` is valid for the call.
        #[no_mangle]
        unsafe extern "C" fn $name(bdi: *mut c::backing_dev_info) -> u64 {
            // SAFETY: This is a replacement's first step, and `bdi` is valid.
            unsafe { inside(|state| state.knob_bytes(Bdi::from_raw(bdi), $side)) }
        }
    };
}

macro_rules! knob_setter {
    ($name:ident, $side:expr, $kind:ty, $portion:expr) => {
        /// # Safety
        ///
        /// `bdi` is valid for the call.
        #[no_mangle]
        unsafe extern "C" fn $name(bdi: *mut c::backing_dev_info, value: $kind) -> c_int {
            let value = $portion(value);
            // SAFETY: This is a replacement's first step, and `bdi` is valid.
            errno(unsafe { inside(|state| state.set_knob(Bdi::from_raw(bdi), $side, value)) })
        }
    };
}

fn percent(value: c_uint) -> Portion {
    Portion::Ratio(value.saturating_mul(PPM / 100))
}

knob_getter!(wbpace_get_min_bytes, Side::Min);
knob_getter!(wbpace_get_max_bytes, Side::Max);
knob_setter!(wbpace_set_min_bytes, Side::Min, u64, Portion::Bytes);
knob_setter!(wbpace_set_max_bytes, Side::Max, u64, Portion::Bytes);
knob_setter!(wbpace_set_min_ratio, Side::Min, c_uint, percent);
knob_setter!(wbpace_set_max_ratio, Side::Max, c_uint, percent);
knob_setter!(wbpace_set_min_ratio_fine, Side::Min, c_uint, Portion::Ratio);
knob_setter!(wbpace_set_max_ratio_fine, Side::Max, c_uint, Portion::Ratio);

pub(super) const COUNT: usize = 13;

/// The name of each function, and its replacement.
pub(super) fn replacements() -> [(&'static CStr, *mut c_void); COUNT] {
    let bandwidth = if symbols::has_inner_bandwidth() {
        (
            c"__wb_update_bandwidth",
            wbpace_update_bandwidth as *mut c_void,
        )
    } else {
        (
            c"wb_update_bandwidth",
            wbpace_bandwidth_wrapper as *mut c_void,
        )
    };
    [
        (
            c"balance_dirty_pages",
            wbpace_balance_dirty_pages as *mut c_void,
        ),
        bandwidth,
        (c"wb_over_bg_thresh", wbpace_over_bg_thresh as *mut c_void),
        (
            c"blkcg_maybe_throttle_current",
            wbpace_throttle_current as *mut c_void,
        ),
        (
            c"cgwb_release_workfn",
            wbpace_release_writeback as *mut c_void,
        ),
        (c"bdi_get_min_bytes", wbpace_get_min_bytes as *mut c_void),
        (c"bdi_get_max_bytes", wbpace_get_max_bytes as *mut c_void),
        (c"bdi_set_min_bytes", wbpace_set_min_bytes as *mut c_void),
        (c"bdi_set_max_bytes", wbpace_set_max_bytes as *mut c_void),
        (c"bdi_set_min_ratio", wbpace_set_min_ratio as *mut c_void),
        (c"bdi_set_max_ratio", wbpace_set_max_ratio as *mut c_void),
        (
            c"bdi_set_min_ratio_no_scale",
            wbpace_set_min_ratio_fine as *mut c_void,
        ),
        (
            c"bdi_set_max_ratio_no_scale",
            wbpace_set_max_ratio_fine as *mut c_void,
        ),
    ]
}
