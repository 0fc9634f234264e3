// SPDX-License-Identifier: GPL-2.0

//! Replaces `balance_dirty_pages()`, and pauses rate-limited tasks on their return to user space.

use super::observe::{Observer, Seen};
use super::record::record;
use super::wake::start_writeback;
use crate::state::{Booking, Lineage, Standing, State};
use crate::sys::{self, Dirtier, PauseEvent, Writeback};
use core::num::NonZeroU16;
use kernel::prelude::*;
use wbpace_policy::{
    self as policy, Bound, Call, Caller, Contention, Decision, DeferredCharge, Nanos, Pages,
    Parties, Pattern, RateLimits, Stage, Weight,
};

/// Throttles `task` for `pages`. Returns `None` if the stock code throttles the device. The only error is
/// `EAGAIN`, for a caller that is due a pause and may not sleep.
pub(crate) fn balance(
    module: &State,
    wb: &Writeback,
    task: &Dirtier,
    pages: Pages,
    may_sleep: bool,
) -> Option<Result> {
    let mut call = Call::new(pages, task.allowance(), may_sleep);
    if module.rules.is_empty() {
        let Err(passed) = module.freerun_cache.admit(wb, task, pages) else {
            return Some(Ok(()));
        };
        call = call.after(passed);
    }
    visit(module, wb, task, call)
}

/// The slow path of [`balance`]. It is not inlined, so that the fast path needs little stack.
#[inline(never)]
fn visit(module: &State, wb: &Writeback, task: &Dirtier, call: Call) -> Option<Result> {
    let stage = if call.may_sleep() && task.may_wait_on_return() {
        Stage::Writing
    } else {
        Stage::OnlyChance
    };
    Visit::new(module, wb, task, stage, call)?.run()
}

/// Makes a task under a rule sleep for its deferred charge, on return to user space, where it holds no locks.
pub(crate) fn resume(module: &State, task: &Dirtier) {
    if module.rules.is_empty()
        || !module
            .deferred_charges
            .find()
            .is_some_and(|charge| charge.is_due())
    {
        return;
    }
    if !module.rules.cover(task) {
        module
            .deferred_charges
            .keep(task, DeferredCharge::default());
        return;
    }
    let call = Call::new(task.dirtied(), task.allowance(), task.may_wait_on_return());
    let visit = |wb: &Writeback| Visit::new(module, wb, task, Stage::Returning, call)?.run();
    let billed = (module.deferred_charges.destination())
        .and_then(|there| there.with_writeback(task, visit)?);
    if billed.is_none() {
        let mut charge = module.deferred_charges.find_or_open();
        charge.end_call();
        module.deferred_charges.keep(task, charge);
    }
}

/// The state of one task's call to the throttle.
struct Visit<'a> {
    module: &'a State,
    observer: Observer<'a>,
    task: &'a Dirtier,
    stage: Stage,
    call: Call,
    pattern: Pattern,
    file: Option<NonZeroU16>,
    booking: Option<Booking>,
    /// The task's deferred charge, or `None` while there are no rules.
    charge: Option<DeferredCharge>,
}

impl<'a> Visit<'a> {
    fn new(
        module: &'a State,
        wb: &'a Writeback,
        task: &'a Dirtier,
        stage: Stage,
        mut call: Call,
    ) -> Option<Self> {
        let (pages, may_sleep) = (call.unbooked(), call.may_sleep());
        let charge = (!module.rules.is_empty()).then(|| module.deferred_charges.find_or_open());
        // `nr_dirtied` includes pages left by exited tasks, which a task under a rule is not charged for. The
        // rules are looked up because a new charge does not know yet whether one applies.
        let own = charge.map(|charge| charge.own(pages));
        if let Some(own) = own.filter(|own| *own < pages && module.rules.cover(task)) {
            call = Call::new(own, task.allowance(), may_sleep);
        }
        let (pattern, file) = module.write_patterns.of_caller(task);
        Some(Self {
            module,
            observer: Observer::new(module, wb, may_sleep)?,
            task,
            stage,
            call,
            pattern,
            file,
            booking: None,
            charge,
        })
    }

    fn run(mut self) -> Option<Result> {
        let mut seen = self.observer.observe(self.call.unbooked())?;
        let (allowance, result) = loop {
            let decision = self.round(&mut seen);
            let bdi = self.observer.wb().bdi();
            let is_paused = decision.pause > Nanos::ZERO;
            if is_paused && !self.call.may_sleep() {
                // The pages are already charged. An allowance of zero brings the task's retry straight back here.
                break (Pages::ZERO, Err(EAGAIN));
            }
            // `note_sleep` gives writeback a deeper queue, which a wait for a rate limit does not call for.
            let is_limited =
                self.booking.is_some() && decision.verdict.position.bound == Bound::Rule;
            if decision.favours_writeback() && !is_limited {
                bdi.note_sleep();
            }
            if is_paused {
                (self.task).sleep_until(seen.snapshot.now.plus(decision.pause));
            }
            // While the module is being unloaded, a writer leaves after one sleep, even on a dead device.
            if !decision.again || self.task.is_dying() || self.task.is_recalled() {
                break (decision.interval, Ok(()));
            }
            match self.observer.observe(Pages::ZERO) {
                Some(next) if bdi.is_registered() => seen = next,
                // The device has gone or passed to the stock code, which the task enters with its next page.
                _ => break (Pages::ZERO, Ok(())),
            }
        };
        self.task.grant(allowance);
        if let Some(charge) = self.charge {
            self.module.deferred_charges.keep(self.task, charge);
        }
        Some(result)
    }

    /// Makes one decision and carries it out, except for the sleep. A decision walks up the task's cgroups, but
    /// never iterates over tasks, rules or devices.
    fn round(&mut self, seen: &mut Seen) -> Decision {
        let (pages, now) = (self.call.unbooked(), seen.snapshot.now);
        let may_sleep = self.call.may_sleep();
        let standing =
            (self.module.rules).consult(self.task, now, pages, may_sleep, &mut self.booking);
        seen.snapshot.caller = self.caller(seen, &standing, pages);
        let decision = self.decide(seen, &standing);
        let decision = self.apply_rules(decision, seen, &standing, pages);
        record(&self.observer, seen, &decision, may_sleep);

        let wb = self.observer.wb();
        start_writeback(wb, seen, decision.verdict.flush);
        if decision.wants_nfs_commit {
            wb.start_background_writeback();
        }
        self.module.write_patterns.end_call(self.task);
        self.module
            .freerun_cache
            .grant(wb, self.task, now, &decision);
        wb.set_exceeded(decision.recalls);
        if !decision.verdict.position.is_free() {
            wb.flush_foreign();
            let event = PauseEvent {
                now,
                dirtied: pages,
                period: decision.period,
                pause: decision.pause,
            };
            let reason = decision.reason(seen.snapshot.wb.backlog());
            sys::trace_pause(wb, self.task, &reason, event);
        }
        decision
    }

    fn caller(&self, seen: &Seen, standing: &Standing, pages: Pages) -> Caller {
        let (task, seen) = (self.task, &seen.snapshot);
        // A cgroup with this much headroom cannot fill up before the global dirty limit is reached.
        let ample = seen.global.thresh.scaled(2, 1);
        let container = (self.observer.wb().is_root()).then(|| task.container(ample));
        Caller {
            weight: standing.weight.unwrap_or_else(|| task.ionice_weight()),
            group_weight: standing.group.map(|(_, weight)| weight).unwrap_or_default(),
            cap: None,
            quota: standing.quota,
            container: container.flatten().map(|container| {
                let device = self.observer.state().device.serial.0;
                (self.module.containers).memory(
                    &container,
                    device,
                    seen,
                    pages,
                    self.call.may_sleep(),
                )
            }),
            pattern: self.pattern,
            file: self.file,
            born: Some(task.identity().1),
            output: task.output(),
            has_waited: (self.module.waiters).is_latest(self.observer.wb().bdi(), task),
            realtime: task.is_realtime(),
            stacked: task.is_stacked(),
        }
    }

    fn decide(&mut self, seen: &mut Seen, standing: &Standing) -> Decision {
        let (serial, now) = (self.observer.state().device.serial.0, seen.snapshot.now);
        let lineage = Lineage::of(self.task, standing.group.map(|(id, _)| id));
        let (groups, accounts) = (&self.module.groups, &self.module.accounts);
        let bdi = self.observer.wb().bdi();
        let (decision, has_asked) = self.observer.with_state(|device, wb| {
            groups.decide(&lineage, (bdi, serial), now, |lineage, cap| {
                seen.snapshot.caller.cap = cap;
                accounts.with(self.task, serial, now, |account| {
                    let parties = Parties {
                        device: &mut device.control,
                        wb,
                        lineage,
                        account,
                    };
                    policy::decide(seen.law, &seen.snapshot, &mut self.call, parties)
                })
            })
        });
        if has_asked {
            sys::request_work();
        }
        decision
    }

    /// Adds the wait for rate limits to `decision`, and removes any part that has to be slept later.
    fn apply_rules(
        &mut self,
        decision: Decision,
        seen: &Seen,
        standing: &Standing,
        pages: Pages,
    ) -> Decision {
        let limited = decision.limited_by(RateLimits {
            wait: (self.booking.as_ref()).and_then(|booking| booking.remaining(seen.snapshot.now)),
            interval: standing.interval,
        });
        // Only a task slowed by a rule or a low weight searches its open files for lock waiters. Any other runs
        // at the device's speed, so its pause costs those waiters nothing extra.
        let is_slowed = standing.is_ruled || seen.snapshot.caller.weight < Weight::NORMAL;
        let contention = || {
            if is_slowed {
                self.task.contention()
            } else {
                Contention::None
            }
        };
        let mut untracked = DeferredCharge::default();
        let charge = self.charge.as_mut().unwrap_or(&mut untracked);
        charge.bill(pages, standing.is_ruled, self.stage);
        if self.call.may_sleep() {
            charge.excuse(
                [decision, limited],
                self.stage,
                self.task.signal(),
                contention,
            )
        } else {
            charge.end_call();
            limited
        }
    }
}
