// SPDX-License-Identifier: GPL-2.0

//! The functions that replace the kernel's.
//!
//! The kernel moves a task back to the stock code only while none of these functions is on its stack,
//! and holds the module until every task has moved. So none may leave the stack by a tail call while it
//! has work to do in the module, which [`black_box`] prevents.
//!
//! The call of the stock `balance_dirty_pages()` is a tail call. A writer that it parks on a dead device
//! then has nothing of the module on its stack, and does not hold up unloading.

use super::raw::c;
use super::{instance, Bdi, Dirtier, Flusher, Side, Writeback};
use core::ffi::CStr;
use core::hint::black_box;
use core::mem::offset_of;
use kernel::prelude::*;
use wbpace_policy::{Pages, Portion, PPM};

#[inline(always)]
fn errno(result: Result) -> c_int {
    black_box(result.map_or_else(Error::to_errno, |()| 0))
}

/// Apart from its caller, which can make a tail call only if it has no variable on the stack.
///
/// # Safety
///
/// Called by [`wbpace_balance_dirty_pages`], with its arguments.
#[inline(never)]
unsafe fn balance(wb: *mut c::bdi_writeback, pages: c_ulong, flags: c_uint) -> Option<c_int> {
    // SAFETY: This is inside an entry point of the `Livepatch`, and `wb` is held for the call.
    let (state, wb) = unsafe { (instance::get(), Writeback::from_raw(wb)) };
    let may_sleep = flags as usize & c::WBPACE_BDP_ASYNC == 0;
    let result = state.balance(wb, &Dirtier::current(), Pages(pages as u64), may_sleep);
    result.map(errno)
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

/// Replaces `__wb_update_bandwidth()`. Its wrapper `wb_update_bandwidth()` can be inlined into
/// `do_writepages()`, so replacing that would miss calls.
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
    // SAFETY: This is an entry point of the `Livepatch`, and the `wb` is valid for the call.
    let (state, wb) = unsafe { (instance::get(), Writeback::from_raw((*global).wb)) };
    if state.update_bandwidth(wb).is_none() {
        // SAFETY: It gets the arguments and the context of this call.
        unsafe { c::wbpace_stock_update_bandwidth(global, memcg, with_rate) };
    }
}

/// # Safety
///
/// Called as `wb_over_bg_thresh()`: by the flusher of `wb`, in a context that may sleep.
#[no_mangle]
unsafe extern "C" fn wbpace_over_bg_thresh(wb: *mut c::bdi_writeback) -> bool {
    // SAFETY: This is an entry point of the `Livepatch`. A `wb` outlives its flusher, which holds
    // no spinlock here.
    let (state, flusher) = unsafe { (instance::get(), Flusher::new(Writeback::from_raw(wb))) };
    // SAFETY: It gets the argument and the context of this call.
    (state.wants_flush(&flusher)).unwrap_or_else(|| unsafe { c::wbpace_stock_over_bg_thresh(wb) })
}

/// Goes before `blkcg_maybe_throttle_current()`, which is where the kernel has tasks wait on their way
/// back to user space. A `task_work` would need memory for each task, and could outlive the module.
///
/// # Safety
///
/// Called as that function: in process context, with no lock of a file or filesystem held.
#[no_mangle]
unsafe extern "C" fn wbpace_throttle_current() {
    // SAFETY: This is an entry point of the `Livepatch`.
    unsafe { instance::get() }.resume(&Dirtier::current());
    // SAFETY: It gets the context of this call.
    unsafe { c::wbpace_stock_throttle_current() };
}

/// Goes before `cgwb_release_workfn()`, which runs after the last reference to a cgroup's `bdi_writeback`
/// is dropped. The kernel has no notifier for that, and a kprobe's handler could take no lock under
/// `PREEMPT_RT`.
///
/// # Safety
///
/// Called as that function, by the workqueue.
#[no_mangle]
unsafe extern "C" fn wbpace_release_writeback(work: *mut c::work_struct) {
    // `release_work` is the member of an anonymous union. The address serves only as a key.
    let key = (work as usize).wrapping_sub(offset_of!(c::bdi_writeback, __bindgen_anon_1));
    // SAFETY: This is an entry point of the `Livepatch`.
    unsafe { instance::get() }.forget_writeback(key);
    // SAFETY: It gets the argument and the context of this call.
    unsafe { c::wbpace_stock_release_writeback(work) };
}

macro_rules! knob_getter {
    ($name:ident, $side:expr) => {
        /// # Safety
        ///
        /// `bdi` is valid for the call.
        #[no_mangle]
        unsafe extern "C" fn $name(bdi: *mut c::backing_dev_info) -> u64 {
            // SAFETY: This is an entry point of the `Livepatch`, and `bdi` is valid.
            let (state, bdi) = unsafe { (instance::get(), Bdi::from_raw(bdi)) };
            black_box(state.knob_bytes(bdi, $side))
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
            // SAFETY: This is an entry point of the `Livepatch`, and `bdi` is valid.
            let (state, bdi) = unsafe { (instance::get(), Bdi::from_raw(bdi)) };
            errno(state.set_knob(bdi, $side, $portion(value)))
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

pub(super) const REPLACEMENTS: [(&CStr, *mut c_void); COUNT] = [
    (
        c"balance_dirty_pages",
        wbpace_balance_dirty_pages as *mut c_void,
    ),
    (
        c"__wb_update_bandwidth",
        wbpace_update_bandwidth as *mut c_void,
    ),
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
];
