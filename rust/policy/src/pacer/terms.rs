// SPDX-License-Identifier: GPL-2.0

//! Paces writers on the terms of the last decision.
//!
//! Pauses of a few milliseconds mean hundreds of calls a second, and the backlog does not move that
//! fast. So a decision stands for a moment, for all callers of its kind: those of one cgroup on one
//! `bdi_writeback` that have the same weight, pattern and privileges. Each still pays for its own pages
//! from its own account. What the shared books have missed, the next decision enters.
//!
//! ```text
//!   calls   D . . . . . . . . . D . . . . . . . . . D      D: a decision    .: on its terms
//! ```
//!
//! Terms are only for writers that would change nothing about the decision: they are counted already,
//! and known to be hasty.

use super::call::{Call, Decision, Reason, SHELF_LIFE};
use super::pace::Pace;
use super::roll::Arrears;
use crate::laws::{Bound, Treatment, View};
use crate::share::{end_of_epoch, Account};
use crate::units::{Nanos, Pages, Rate, Weight};

/// Writers on the same terms sleep equally long. A crowd would fall into step, and come back in waves.
const MOST_PAUSES: u64 = 32;

/// What stands of a decision. The default has run out.
#[derive(Clone, Copy, Debug, Default)]
pub struct Terms {
    until: Nanos,
    /// The pages that may be dirtied on them. The curve is nearly level over so few.
    most: Pages,
    pace: Pace,
    reason: Reason,
    pub(super) arrears: Arrears,
    pauses: (u64, Nanos),
}

/// What a caller is to do.
#[derive(Clone, Copy, Debug)]
pub struct Brief {
    /// Sleep this long.
    pub pause: Nanos,
    /// Ask again after the sleep.
    pub again: bool,
    /// The pages that the task may dirty before its next call.
    pub interval: Pages,
    /// The pages that it is charged for.
    pub charged: Pages,
    /// How it is treated.
    pub treatment: Treatment,
}

impl Brief {
    /// As [`Decision::favours_writeback`].
    #[inline]
    pub fn favours_writeback(&self) -> bool {
        self.pause > Nanos::ZERO && self.treatment.allows_deep_queue()
    }
}

/// Whether callers of the same kind would get the same, and nothing waits for them to look around.
fn can_stand(view: &View<'_>, decision: &Decision) -> bool {
    let (seen, verdict) = (&view.seen, &decision.verdict);
    let is_paced = !matches!(verdict.position.bound, Bound::None | Bound::Rule)
        && decision.task_ratelimit > Rate::ZERO;
    // An idle device needs its flusher woken, and is the watchdog's case.
    let is_busy = seen.wb.flushing || seen.wb.writeback > Pages::ZERO;
    // A writer that yields has to see who is waiting for it, and a container's pages are counted by call.
    let is_plain = seen.caller.weight >= Weight::NORMAL && seen.caller.container.is_none();
    // A device that completes in large bursts moves the backlog in no time.
    let band = verdict.position.band;
    let is_smooth = || view.device.estimator.burst() < band.limit.minus(band.freerun).scaled(1, 4);
    let is_common = verdict.is_common && view.is_hasty && !view.is_ranked();
    is_common && is_paced && is_busy && is_plain && is_smooth()
}

impl Terms {
    pub(super) fn of(view: &View<'_>, decision: &Decision, pace: &Pace) -> Self {
        if !can_stand(view, decision) {
            return Self::default();
        }
        let now = view.seen.now;
        Self {
            until: (now.plus(SHELF_LIFE.min(pace.patience))).min(end_of_epoch(now)),
            most: (decision.verdict.headroom().part(view.nominal_group_share)).scaled(1, 16),
            pace: *pace,
            reason: decision.reason(view.seen.wb.backlog()),
            ..Self::default()
        }
    }

    /// Whether a call has a chance with [`Self::bill`].
    #[inline]
    pub fn stand(&self, now: Nanos) -> bool {
        now < self.until && self.pauses.0 < MOST_PAUSES
    }

    /// Books a caller's pages, unless it needs a decision.
    pub fn bill(&mut self, now: Nanos, call: &mut Call, account: &mut Account) -> Option<Brief> {
        let fits = self.stand(now) && self.arrears.pages.plus(call.unbooked) <= self.most;
        let is_usual = call.may_sleep() && call.passed == Pages::ZERO;
        if !fits || !is_usual || !account.haste.is_certain(now) {
            return None;
        }
        let is_first = account.seat.keep(now)?;
        let pages = core::mem::take(&mut call.unbooked);
        account.recent.add(now, pages);
        let mut bill = self.pace.charge(now, pages, call, account);
        self.pace.sleep(&mut bill, call, account);
        self.arrears.add(now, pages, bill.spent, is_first);
        if bill.pause > Nanos::ZERO {
            account.haste.note_pause(now);
            self.pauses = (
                self.pauses.0.saturating_add(1),
                self.pauses.1.plus(bill.pause),
            );
        }
        Some(Brief {
            pause: bill.pause,
            again: bill.again,
            interval: self.pace.interval(account.write_size()),
            charged: bill.pages,
            treatment: self.reason.treatment,
        })
    }

    /// That of their decision.
    pub fn reason(&self) -> &Reason {
        &self.reason
    }

    /// How many pauses there have been on them, and their sum.
    pub fn pauses(&self) -> (u64, Nanos) {
        self.pauses
    }
}
