// SPDX-License-Identifier: GPL-2.0

//! The functions that replace the kernel's.
//!
//! C header: `include/linux/livepatch.h`
//!
//! The kernel moves a task back to the stock code only while none of these functions is on its stack,
//! and holds the module until every task has moved. Each therefore passes its result through
//! [`black_box`], so that it cannot leave the stack by a tail call.

use super::raw::{c, read_once};
use super::{instance, symbols, Bdi, Dirtier, Flusher, Side, Writeback};
use core::ffi::CStr;
use core::hint::black_box;
use core::ptr::null_mut;
use core::sync::atomic::{AtomicPtr, Ordering};
use kernel::error::to_result;
use kernel::prelude::*;
use kernel::types::Opaque;
use wbpace_policy::{Pages, Portion, PPM};

#[inline(always)]
fn errno(result: Result) -> c_int {
    black_box(result.map_or_else(Error::to_errno, |()| 0))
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
    // SAFETY: This is an entry point of the `Livepatch`, and `wb` is held for the call.
    let (state, wb) = unsafe { (instance::get(), Writeback::from_raw(wb)) };
    let may_sleep = flags as usize & c::WBPACE_BDP_ASYNC == 0;
    errno(state.balance(wb, &Dirtier::current(), Pages(pages as u64), may_sleep))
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
    _memcg: *mut c::dirty_throttle_control,
    _update_ratelimit: bool,
) {
    // SAFETY: This is an entry point of the `Livepatch`, and the `wb` is valid for the call.
    let (state, wb) = unsafe { (instance::get(), Writeback::from_raw((*global).wb)) };
    state.update_bandwidth(wb);
    black_box(());
}

/// # Safety
///
/// Called as `wb_over_bg_thresh()`: by the flusher of `wb`, in a context that may sleep.
#[no_mangle]
unsafe extern "C" fn wbpace_over_bg_thresh(wb: *mut c::bdi_writeback) -> bool {
    // SAFETY: This is an entry point of the `Livepatch`. A `wb` outlives its flusher, which holds
    // no spinlock here.
    let (state, flusher) = unsafe { (instance::get(), Flusher::new(Writeback::from_raw(wb))) };
    black_box(state.wants_flush(&flusher))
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

const COUNT: usize = 11;

const REPLACEMENTS: [(&CStr, *mut c_void); COUNT] = [
    (
        c"balance_dirty_pages",
        wbpace_balance_dirty_pages as *mut c_void,
    ),
    (
        c"__wb_update_bandwidth",
        wbpace_update_bandwidth as *mut c_void,
    ),
    (c"wb_over_bg_thresh", wbpace_over_bg_thresh as *mut c_void),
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

static PATCH: AtomicPtr<c::klp_patch> = AtomicPtr::new(null_mut());

impl Dirtier {
    /// Whether the kernel is waiting for this task to return to the stock code. No callback would tell:
    /// turning back an unfinished transition runs none.
    pub(crate) fn is_recalled(&self) -> bool {
        // SAFETY: A `Dirtier` exists only inside a replacement, so the patch is published and in use.
        !unsafe { read_once(&raw const (*PATCH.load(Ordering::Acquire)).enabled) }
    }
}

/// Both arrays end in a zeroed entry.
#[derive(Default)]
struct Tables {
    patch: c::klp_patch,
    objects: [c::klp_object; 2],
    functions: [c::klp_func; COUNT + 1],
}

/// The patch. The kernel holds the module for as long as it uses the tables, so by the time this is
/// dropped there is nothing to unregister.
pub(super) struct Livepatch {
    _tables: KBox<Opaque<Tables>>,
}

impl Livepatch {
    pub(super) fn enable(module: &'static ThisModule) -> Result<Self> {
        let boxed = KBox::new(Opaque::new(Tables::default()), GFP_KERNEL)?;
        // SAFETY: It is initialised, and nobody else has a pointer to it yet.
        let tables = unsafe { &mut *Opaque::get(&boxed) };
        for (function, (name, replacement)) in tables.functions.iter_mut().zip(REPLACEMENTS) {
            symbols::lookup(name)?;
            function.old_name = name.as_char_ptr();
            function.new_func = replacement;
        }
        let [vmlinux, _] = &mut tables.objects;
        vmlinux.funcs = tables.functions.as_mut_ptr();
        tables.patch.mod_ = module.as_ptr();
        tables.patch.objs = tables.objects.as_mut_ptr();
        PATCH.store(&raw mut tables.patch, Ordering::Release);
        // SAFETY: The tables are complete and stay in their box until the module goes. Each replacement
        // has the type of the function that it replaces: see `glue.c` and `scripts/check-prototypes`.
        to_result(unsafe { c::klp_enable_patch(&raw mut tables.patch) })?;
        Ok(Self { _tables: boxed })
    }
}
