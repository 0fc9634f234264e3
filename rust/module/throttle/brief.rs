// SPDX-License-Identifier: GPL-2.0

//! The short way through the throttle, for a writer that is paced on the terms of a recent decision.

use crate::state::{Kind, State};
use crate::sys::{self, Dirtier, PauseEvent, Writeback};
use wbpace_policy::{Call, Nanos, Pattern};

/// Returns whether that has ended the call. If not, what is left of it needs a decision.
pub(super) fn pay(module: &State, wb: &Writeback, task: &Dirtier, call: &mut Call) -> bool {
    round(module, wb, task, call).is_some_and(|again| !again || pay_rest(module, wb, task, call))
}

/// Apart from [`pay`], which most calls leave after one round.
#[inline(never)]
fn pay_rest(module: &State, wb: &Writeback, task: &Dirtier, call: &mut Call) -> bool {
    while !task.is_dying() && !task.is_recalled() {
        match round(module, wb, task, call) {
            Some(true) => {}
            outcome => return outcome.is_some(),
        }
    }
    true
}

/// Bills `task` and sleeps. Returns whether it is to ask again, or `None` if no terms stand for it.
#[inline(always)]
fn round(module: &State, wb: &Writeback, task: &Dirtier, call: &mut Call) -> Option<bool> {
    if wb.is_exceeded() || task.is_interrupted() {
        return None;
    }
    let (now, dirtied) = (sys::now(), call.unbooked());
    let (pattern, _) = module.habits.of_caller(task);
    let caller = (task, Kind::of(wb, task, pattern));
    let brief = module.ledger.bill(caller, now, call, |brief, reason| {
        if sys::are_pauses_traced() {
            let event = PauseEvent {
                now,
                dirtied,
                period: reason.task_ratelimit.time_for(brief.charged.bytes()),
                pause: brief.pause,
            };
            sys::trace_pause(wb, task, reason, event);
        }
    })?;
    module.habits.end_call(task, pattern == Pattern::Stream);
    task.grant(brief.interval);
    if brief.favours_writeback() {
        wb.bdi().note_sleep();
    }
    if brief.pause > Nanos::ZERO {
        task.sleep_until(now.plus(brief.pause));
    }
    Some(brief.again)
}
