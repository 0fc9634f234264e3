// SPDX-License-Identifier: GPL-2.0

//! Fires the kernel's own tracepoints.
//!
//! C header: `include/trace/events/writeback.h`

use super::compat::{fire_pause, Sleep};
use super::raw::c;
use super::symbols::{Symbol, GLOBAL_DOMAIN, PAUSE_TRACEPOINT, STATE_TRACEPOINT, TICK_TRACEPOINT};
use super::task::ticks_in;
use super::{Dirtier, Writeback};
use core::ptr::null_mut;
use kernel::prelude::*;
use wbpace_policy::{Domain, Nanos, Pages, Reason, Tick};

fn is_enabled(point: &Symbol<c::tracepoint>) -> bool {
    // SAFETY: The symbol is a static kernel variable.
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

/// The arguments of the `balance_dirty_pages` tracepoint that do not come from a [`Reason`].
pub(crate) struct PauseEvent {
    pub(crate) now: Nanos,
    pub(crate) dirtied: Pages,
    pub(crate) period: Nanos,
    pub(crate) pause: Nanos,
}

/// Fires `writeback:balance_dirty_pages`.
pub(crate) fn trace_pause(wb: &Writeback, task: &Dirtier, reason: &Reason, event: PauseEvent) {
    fire(&PAUSE_TRACEPOINT, || {
        // At a rate of zero the period is infinite, so the pause is reported in its place.
        let period = if event.period == Nanos::MAX {
            event.pause
        } else {
            event.period
        };
        let sleep = Sleep {
            dirtied: event.dirtied.0 as c_ulong,
            period: ticks_in(event.now, period),
            pause: ticks_in(event.now, event.pause) as c_long,
            start: task.entered,
        };
        // SAFETY: This is inside the read section, and `wb` is valid.
        unsafe { fire_pause(wb.as_raw(), GLOBAL_DOMAIN.get(), reason, sleep) };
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
