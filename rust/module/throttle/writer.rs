// SPDX-License-Identifier: GPL-2.0

//! What happens in place of `balance_dirty_pages()` and of `__wb_update_bandwidth()`.

use super::observe::{Observer, Seen};
use crate::state::{key_of, Hold, Record, Standing, State};
use crate::sys::{self, Dirtier, PauseEvent, Writeback};
use kernel::prelude::*;
use wbpace_policy::{
    self as policy, Account, Call, Caller, Decision, Flush, Group, Nanos, Pages, Parties, Pattern,
    RateLimits,
};

/// Makes `task` pay for `pages`. Fails only for a caller that may not sleep, with `EAGAIN`.
pub(crate) fn balance(
    module: &State,
    wb: &Writeback,
    task: &Dirtier,
    pages: Pages,
    may_sleep: bool,
) -> Result {
    let observer = Observer::new(module, wb, may_sleep);
    let mut call = Call::new(pages, task.allowance(), may_sleep);
    let (mut unbooked, mut hold, pattern) = (pages, None, module.habits.of_caller());
    loop {
        let mut seen = observer.observe(unbooked);
        let now = seen.snapshot.now;
        let standing = module
            .rules
            .consult(task, now, unbooked, may_sleep, &mut hold);
        seen.snapshot.caller = Caller {
            weight: standing.weight.unwrap_or_else(|| task.ionice_weight()),
            group_weight: standing.group.map(|(_, weight)| weight).unwrap_or_default(),
            quota: standing.quota,
            pattern,
            output: task.output(),
            realtime: task.is_realtime(),
            stacked: task.is_stacked(),
        };
        let decision = decide(module, &observer, task, &seen, &standing, &mut call, &hold);
        start_writeback(wb, &seen, decision.verdict.flush);
        module
            .habits
            .end_call(decision.is_hasty && pattern == Pattern::Stream);

        let position = decision.verdict.position;
        wb.set_exceeded(decision.verdict.is_exceeded());
        if !position.is_free() {
            wb.flush_foreign();
            let event = PauseEvent {
                now,
                dirtied: unbooked,
                wb_backlog: seen.snapshot.wb.backlog(),
            };
            sys::trace_pause(wb, task, &decision, event);
        }
        unbooked = Pages::ZERO;

        if decision.pause > Nanos::ZERO {
            if !may_sleep {
                // The pages are booked, and the next attempt comes straight back here.
                task.grant(Pages::ZERO);
                return Err(EAGAIN);
            }
            wb.bdi().note_sleep();
            task.sleep_until(now.plus(decision.pause));
        }
        if !decision.again || task.is_dying() || task.is_recalled() {
            task.grant(decision.interval);
            return Ok(());
        }
    }
}

fn decide(
    module: &State,
    observer: &Observer<'_>,
    task: &Dirtier,
    seen: &Seen,
    standing: &Standing,
    call: &mut Call,
    hold: &Option<Hold>,
) -> Decision {
    let (state, now) = (observer.state(), seen.snapshot.now);
    let (device_id, (task_id, born)) = (state.device.serial.0, task.identity());
    let group_key = match standing.group {
        Some((cgroup_id, _)) => key_of([device_id, cgroup_id]),
        None => key_of([state.serial.0]),
    };
    let account_key = key_of([device_id, task_id, born.0]);
    let limits = RateLimits {
        wait: hold.as_ref().and_then(|hold| hold.remaining(now)),
        interval: standing.interval,
    };
    observer.with_state(|device, wb| {
        let decision = module
            .groups
            .with(group_key, now, Group::default(), |group| {
                module
                    .accounts
                    .with(account_key, now, Account::new(born), |account| {
                        let parties = Parties {
                            device: &mut device.control,
                            wb,
                            group,
                            account,
                        };
                        policy::decide(seen.policy.law(), &seen.snapshot, call, parties)
                            .limited_by(limits)
                    })
            });
        device.record.show(&decision.verdict, now);
        record(&mut device.record, &decision, call.may_sleep());
        decision
    })
}

/// The flusher's bandwidth callback. Observing takes the tick. It also follows the end of a file's
/// writeback, when a flusher that had enough in flight may have no writer left to wake it.
pub(crate) fn update_bandwidth(module: &State, wb: &Writeback) {
    let observer = Observer::new(module, wb, true);
    let seen = observer.observe(Pages::ZERO);
    let verdict = observer.with_state(|device, wb| {
        policy::assess(seen.policy.law(), &seen.snapshot, &device.control, wb)
    });
    start_writeback(wb, &seen, verdict.flush);
}

fn record(record: &mut Record, decision: &Decision, may_sleep: bool) {
    record.bound = decision.verdict.position.bound;
    record.pos_ratio = decision.verdict.position.pos_ratio;
    record.dirty_ratelimit = decision.verdict.dirty_ratelimit;
    if may_sleep && decision.pause > Nanos::ZERO {
        record.pauses = record.pauses.saturating_add(1);
        record.paused = record.paused.plus(decision.pause);
    }
}

fn start_writeback(wb: &Writeback, seen: &Seen, flush: Flush) {
    let own = &seen.snapshot.wb;
    if !own.flushing
        && ((seen.wants_look && seen.surveyed) || (flush.wake && own.dirty > flush.above))
    {
        wb.start_background_writeback();
    }
    // The pages can sit with another cgroup: one that has stopped writing, or that owns the inode.
    // Only the task that surveyed looks, which keeps the cost of a call constant.
    if let Some(above) = flush.siblings_above.filter(|_| seen.surveyed) {
        wb.bdi().for_each_writeback(|sibling| {
            let counters = sibling.counters();
            if !counters.flushing && counters.dirty > above {
                sibling.start_background_writeback();
            }
        });
    }
}
