// SPDX-License-Identifier: GPL-2.0

//! From a rate to a pause, and to the size of the next allowance.

use super::call::Call;
use crate::laws::{Bound, Position, Treatment, Verdict, View};
use crate::share::Account;
use crate::tuning::{FIRST_PATIENCE, FREE_INTERVAL, LONGEST_AIM, PAUSE_UNIT};
use crate::units::{sqrt, Nanos, Pages, Rate, MAX_PAUSE};

/// What a verdict means for a caller's time and allowance.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pace {
    pub(super) rate: Rate,
    /// A shorter pause is not worth a trip through the scheduler.
    shortest: Nanos,
    /// The longest sleep before the rate is computed again.
    patience: Nanos,
    most_saved: Pages,
    /// The allowance, and how far it grows to hold a whole write.
    interval: Pages,
    longest_interval: Pages,
}

/// One writer's part of `headroom`. All of them together cannot overrun the limit with it.
pub(super) fn part_of(headroom: Pages, writers: u64) -> Pages {
    headroom.scaled(1, writers.saturating_mul(2))
}

/// What a caller's pages cost it.
#[derive(Default)]
pub(super) struct Bill {
    /// The pages that are charged.
    pub(super) pages: Pages,
    /// How long the caller uses its share: its sleep, plus the time that it pays from its credit.
    pub(super) spent: Nanos,
    pub(super) pause: Nanos,
    pub(super) again: bool,
}

impl Pace {
    pub(super) fn new(view: &View<'_>, verdict: &Verdict) -> Self {
        let (position, writers) = (&verdict.position, view.writers);
        let rate = verdict.dirty_ratelimit.times(position.pos_ratio);
        let aim = aim(verdict, writers);
        let wanted = if position.is_free() {
            [Pages(sqrt(position.headroom().0)).min(FREE_INTERVAL); 2]
        } else {
            [aim, LONGEST_AIM].map(|time| rate.pages_in(time))
        };
        let room = part_of(verdict.headroom(), writers);
        let [interval, longest_interval] = wanted.map(|pages| pages.min(room).max(Pages(1)));
        Self {
            rate,
            shortest: aim.scaled(1, 4),
            patience: patience(view, position, aim),
            // A task that has run free or waited for a sync has saved up a second of its rate, which could
            // overrun a time bound.
            most_saved: if verdict.treatment.is_for_everyone() {
                Pages::MAX
            } else if view.seen.is_relayed() {
                Pages::ZERO
            } else {
                part_of(position.headroom(), writers)
            },
            interval,
            longest_interval,
        }
    }

    /// Charges `pages` to `account`, and books the sleep that pays for them.
    pub(super) fn bill(
        &self,
        now: Nanos,
        verdict: &Verdict,
        pages: Pages,
        call: &mut Call,
        account: &mut Account,
    ) -> Bill {
        let mut bill = if verdict.position.is_free() {
            account.settle(now, pages, self.rate);
            account.run_free();
            Bill {
                pages,
                spent: self.rate.time_for(pages.bytes()),
                ..Bill::default()
            }
        } else {
            self.charge(now, pages.minus(call.passed), call, account)
        };
        if call.may_sleep() {
            account.sleep(bill.pause, self.rate);
            call.paused = call.paused.plus(bill.pause);
            bill.spent = bill.spent.plus(bill.pause);
        }
        if bill.pause > Nanos::ZERO && verdict.position.bound != Bound::Rule {
            account.lead.note_pause(now);
        }
        bill
    }

    /// Charges `pages` to the `account` of a caller that does not run free.
    fn charge(&self, now: Nanos, pages: Pages, call: &Call, account: &mut Account) -> Bill {
        let charged = account.chargeable(pages, call.own);
        account.cap_savings(self.most_saved);
        let (spent, due) = account.settle(now, charged, self.rate);
        let (pause, again) = if self.rate == Rate::ZERO {
            (self.patience, true)
        } else if due < self.shortest {
            // The debt is carried over to the next call.
            (Nanos::ZERO, false)
        } else if call.paused.plus(due) <= self.patience {
            (due, false)
        } else {
            instalment(call, self.rate, due, self.patience)
        };
        Bill {
            pages: charged,
            spent,
            pause,
            again,
        }
    }

    /// The pages that a task whose writes have `write_size` may dirty before its next call.
    ///
    /// The allowance covers a whole write if that takes at most [`LONGEST_AIM`]. Pausing twice in a write
    /// does not shorten it, and fragments a file whose blocks are allocated as it is written, as on FAT.
    pub(super) fn interval(&self, write_size: Pages) -> Pages {
        write_size.within(self.interval, self.longest_interval)
    }
}

/// The length of pause to aim at.
///
/// FAT allocates blocks as they are written, so concurrent streams alternate on the medium in pieces of one
/// allowance. On a removable device those are made long, so that it reopens an erase block less often.
fn aim(verdict: &Verdict, writers: u64) -> Nanos {
    if verdict.treatment == Treatment::Removable && writers > 1 {
        return LONGEST_AIM;
    }
    (PAUSE_UNIT.scaled(sqrt(writers).saturating_add(1), 1)).min(LONGEST_AIM)
}

/// How long a rate can be trusted: until the backlog could have drained to the free-run area.
fn patience(view: &View<'_>, position: &Position, shortest: Nanos) -> Nanos {
    let estimator = &view.device.estimator;
    let guessing = !estimator.is_measured() && !estimator.is_stalled();
    let longest = if guessing { FIRST_PATIENCE } else { MAX_PAUSE };
    let way = position.pages.minus(position.band.freerun);
    (view.bandwidth().time_for(way.bytes())).within(shortest, longest)
}

/// The next sleep towards a debt of `due`, and whether another decision follows it.
///
/// An allowance granted at a high rate can take seconds to pay for at a low one. So one call sleeps for at
/// most 5/4 of the cost of its own write plus [`LONGEST_AIM`], or for [`MAX_PAUSE`] if that is more. Later
/// calls pay the rest, and also any remainder that is too small to be worth another sleep.
fn instalment(call: &Call, rate: Rate, due: Nanos, patience: Nanos) -> (Nanos, bool) {
    let usual = rate.time_for(call.own.bytes()).plus(LONGEST_AIM);
    let budget = usual.scaled(5, 4).max(MAX_PAUSE);
    let wanted = due.min(budget.minus(call.paused));
    (wanted.min(patience), wanted > patience.scaled(5, 4))
}
