// SPDX-License-Identifier: GPL-2.0

//! The calls whose arguments differ between kernels. `features.c` has the tests, and `compat.h` the other differences.

use super::raw::c;
use core::ffi::CStr;
use core::ptr::null_mut;
use kernel::prelude::*;
use wbpace_policy::{Pages, Reason};

/// The import that [`flush_statistics`] calls, and the function that sets its jump target.
#[cfg(WBPACE_HAS_CSS_RSTAT)]
pub(super) const RSTAT_FLUSH: (&CStr, unsafe extern "C" fn(c_ulong)) =
    (c"css_rstat_flush", c::wbpace_bind_css_rstat_flush);
#[cfg(not(WBPACE_HAS_CSS_RSTAT))]
pub(super) const RSTAT_FLUSH: (&CStr, unsafe extern "C" fn(c_ulong)) =
    (c"cgroup_rstat_flush", c::wbpace_bind_cgroup_rstat_flush);

/// Gathers a cgroup's statistics from all CPUs. Can sleep.
///
/// # Safety
///
/// The caller holds a reference to `css`.
pub(super) unsafe fn flush_statistics(css: *mut c::cgroup_subsys_state) {
    // SAFETY: By the contract.
    #[cfg(WBPACE_HAS_CSS_RSTAT)]
    unsafe {
        c::wbpace_css_rstat_flush(css)
    };
    // SAFETY: By the contract, and `css` holds its cgroup.
    #[cfg(not(WBPACE_HAS_CSS_RSTAT))]
    unsafe {
        c::wbpace_cgroup_rstat_flush((*css).cgroup)
    };
}

/// The arguments of `writeback:balance_dirty_pages` that do not come from a [`Reason`]. The times are in jiffies.
pub(super) struct Sleep {
    pub(super) dirtied: c_ulong,
    pub(super) period: c_ulong,
    pub(super) pause: c_long,
    pub(super) start: c_ulong,
}

/// Runs the probes of `writeback:balance_dirty_pages`.
///
/// The event computes `setpoint` as the mean of the limit and `(thresh + bg_thresh) / 2`, and scales that by
/// `wb_thresh / (thresh + 1)` for `wb_setpoint`. The arguments are chosen to yield the policy's values. On older
/// kernels the event takes no limit, and uses the global one.
///
/// # Safety
///
/// The caller is in a tracepoint's read section, `wb` is valid, and `global` is `global_wb_domain`.
pub(super) unsafe fn fire_pause(
    wb: *mut c::bdi_writeback,
    global: *mut c::wb_domain,
    reason: &Reason,
    sleep: Sleep,
) {
    let (mut band, word) = (reason.position.band, |pages: Pages| pages.0 as c_ulong);
    if !cfg!(WBPACE_HAS_THROTTLE_CONTROL) {
        // SAFETY: By the contract, it is a static kernel variable.
        let limit = unsafe { super::raw::read_once(&raw const (*global).dirty_limit) };
        band.limit = Pages(limit as u64);
    }
    let setpoint = band.limit.plus(band.freerun).scaled(1, 2);
    let wb_thresh =
        (reason.wb_setpoint).scaled(band.freerun.0.saturating_add(1), setpoint.0.max(1));
    let [thresh, dirty, wb_thresh, wb_dirty] = [
        band.freerun,
        reason.position.pages,
        wb_thresh,
        reason.wb_backlog,
    ]
    .map(word);
    let [base, rate] =
        [reason.dirty_ratelimit, reason.task_ratelimit].map(|rate| rate.pages_per_sec() as c_ulong);
    let Sleep {
        dirtied,
        period,
        pause,
        start,
    } = sleep;

    // SAFETY: By the contract, and the structure is valid for the call.
    #[cfg(WBPACE_HAS_THROTTLE_CONTROL)]
    unsafe {
        let mut control = c::dirty_throttle_control {
            wb,
            dirty,
            thresh,
            bg_thresh: thresh,
            limit: word(band.limit),
            wb_dirty,
            wb_thresh,
            pos_ratio: reason.position.pos_ratio.0 as c_ulong,
            ..Default::default()
        };
        c::wbpace___traceiter_balance_dirty_pages(
            null_mut(),
            wb,
            &mut control,
            base,
            rate,
            dirtied,
            period,
            pause,
            start,
        )
    };
    // SAFETY: By the contract.
    #[cfg(not(WBPACE_HAS_THROTTLE_CONTROL))]
    unsafe {
        c::wbpace___traceiter_balance_dirty_pages(
            null_mut(),
            wb,
            thresh,
            thresh,
            dirty,
            wb_thresh,
            wb_dirty,
            base,
            rate,
            dirtied,
            period,
            pause,
            start,
        )
    };
}
