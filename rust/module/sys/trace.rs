// SPDX-License-Identifier: GPL-2.0

//! Fires the kernel's own tracepoints.
//!
//! C header: `include/trace/events/writeback.h`

use super::raw::c;
use super::symbols::{Symbol, PAUSE_TRACEPOINT, STATE_TRACEPOINT, TICK_TRACEPOINT};
use super::task::ticks_in;
use super::{Dirtier, Writeback};
use core::ptr::null_mut;
use kernel::prelude::*;
use wbpace_policy::{Domain, Nanos, Pages, Reason, Tick};

fn is_enabled(point: &Symbol<c::tracepoint>) -> bool {
    // SAFETY: It is a variable of the kernel.
    unsafe { c::wbpace_tracepoint_enabled(point.get()) }
}

/// Runs `probes` in the read section that tracepoints require, if anybody listens.
fn fire(point: &Symbol<c::tracepoint>, probes: impl FnOnce()) {
    if !is_enabled(point) {
        return;
    }
    // SAFETY: The section needs no more than process context, and it is left below.
    let token = unsafe { c::wbpace_tracepoint_enter() };
    probes();
    // SAFETY: The token is that of the section above.
    unsafe { c::wbpace_tracepoint_leave(token) };
}

/// What `balance_dirty_pages` reports beside the reason.
pub(crate) struct PauseEvent {
    pub(crate) now: Nanos,
    pub(crate) dirtied: Pages,
    pub(crate) period: Nanos,
    pub(crate) pause: Nanos,
}

/// Fires `writeback:balance_dirty_pages`.
pub(crate) fn trace_pause(wb: &Writeback, task: &Dirtier, reason: &Reason, event: PauseEvent) {
    fire(&PAUSE_TRACEPOINT, || {
        let band = reason.position.band;
        let word = |pages: Pages| pages.0 as c_ulong;
        // The event derives `setpoint` from the middle of the two thresholds and the limit, and
        // `wb_setpoint` from that and `wb_thresh / (thresh + 1)`.
        let wb_thresh = reason
            .wb_setpoint
            .scaled(band.freerun.0.saturating_add(1), band.setpoint().0.max(1));
        let mut control = c::dirty_throttle_control {
            wb: wb.as_raw(),
            dirty: word(reason.position.pages),
            thresh: word(band.freerun),
            bg_thresh: word(band.freerun),
            limit: word(band.limit),
            wb_dirty: word(reason.wb_backlog),
            wb_thresh: word(wb_thresh),
            pos_ratio: reason.position.pos_ratio.0 as c_ulong,
            ..Default::default()
        };
        // At a rate of zero the period has no end, and the pause stands in for it.
        let period = if event.period == Nanos::MAX {
            event.pause
        } else {
            event.period
        };
        // SAFETY: This is inside the read section. `wb` and `control` are valid for the call.
        unsafe {
            c::wbpace___traceiter_balance_dirty_pages(
                null_mut(),
                wb.as_raw(),
                &mut control,
                reason.dirty_ratelimit.pages_per_sec() as c_ulong,
                reason.task_ratelimit.pages_per_sec() as c_ulong,
                word(event.dirtied),
                ticks_in(event.now, period),
                ticks_in(event.now, event.pause) as c_long,
                task.entered,
            )
        };
    });
}

/// Fires `writeback:bdi_dirty_ratelimit`, which reads the rest from what [`Writeback::publish`] stored.
pub(crate) fn trace_tick(wb: &Writeback, tick: &Tick) {
    fire(&TICK_TRACEPOINT, || {
        let [dirty_rate, task_rate] =
            [tick.dirty_rate, tick.task_ratelimit].map(|rate| rate.pages_per_sec() as c_ulong);
        // SAFETY: This is inside the read section, and `wb` is valid.
        unsafe {
            c::wbpace___traceiter_bdi_dirty_ratelimit(
                null_mut(),
                wb.as_raw(),
                dirty_rate,
                task_rate,
            )
        };
    });
}

/// Fires `writeback:global_dirty_state`.
pub(crate) fn trace_state(global: &Domain) {
    fire(&STATE_TRACEPOINT, || {
        let [background, limit] =
            [global.background, global.thresh].map(|pages| pages.0 as c_ulong);
        // SAFETY: This is inside the read section.
        unsafe { c::wbpace___traceiter_global_dirty_state(null_mut(), background, limit) };
    });
}
