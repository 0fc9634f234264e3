// SPDX-License-Identifier: GPL-2.0

//! The state that is kept between decisions. The caller owns and locks it.

use crate::finish::Finish;
use crate::measure::{offered, Estimator, FsDeferred, Hold, QueueFloor, Reading, SyncGap, Traffic};
use crate::share::{Crowd, Division, Recent, Turns};
use crate::snapshot::{Counters, Survey};
use crate::tuning::{SURVEY_AGE, SURVEY_SPACING};
use crate::units::{Few, Fraction, Maybe, Nanos, Pages, Rate, TICK};

/// Parts of a backlog, which a device sums over its `bdi_writeback`s. One that is destroyed does not subtract its
/// parts, so the sums restart, with a new `round`, when they clearly exceed the device's backlog.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Parts {
    /// The pages that the time bound does not count.
    pub(crate) exempt: Few,
    /// The pages that the time bound counts, if the cgroup is capped by `io.max`.
    pub(crate) capped: Few,
    /// The dirty pages that belong to no stream.
    pub(crate) random_backlog: Few,
    /// The whole backlog, if the cgroup is capped by `io.max`.
    pub(crate) slow: Few,
    round: u32,
}

impl Parts {
    fn with(self, other: Self, join: impl Fn(Pages, Pages) -> Pages) -> Self {
        let join = |own: Few, other: Few| Few::new(join(own.get(), other.get()));
        Self {
            exempt: join(self.exempt, other.exempt),
            capped: join(self.capped, other.capped),
            random_backlog: join(self.random_backlog, other.random_backlog),
            slow: join(self.slow, other.slow),
            round: self.round,
        }
    }

    fn largest(self) -> Pages {
        (self.exempt.get().max(self.slow.get())).max(self.random_backlog.get())
    }
}

/// The state of a device, over all its cgroups.
#[derive(Clone, Copy, Debug, Default)]
pub struct Device {
    pub(crate) estimator: Estimator,
    pub(crate) survey: Survey,
    surveyed: Nanos,
    /// The pages dirtied since the last [`Survey`].
    pub(crate) charged: Pages,
    /// The backlog that the last decision allowed.
    pub(crate) limit: Maybe<Pages>,
    pub(crate) groups: Crowd,
    pub(crate) recent: Recent,
    /// The pages recently dirtied by writers that are slower than the device. Faster writers leave room for them.
    pub(crate) unhurried: Recent,
    /// When the device could have written those pages.
    unhurried_until: Nanos,
    /// Until then, cgroups of unequal weight count as competing here.
    pub(crate) weighted_until: Nanos,
    /// Until then, competing cgroups count as unequal because one has rivals at several levels of the tree.
    pub(crate) nested_until: Nanos,
    /// Until then, one of the unequal cgroups is known to have a rival that uses its share.
    pub(crate) rivalled_until: Nanos,
    /// Until then, a cgroup without a cap is known to keep the device busy.
    pub(crate) fed_until: Nanos,
    pub(crate) division: Division,
    /// When another task last waited for the device beside a stream.
    pub(crate) waited: Maybe<Nanos>,
    pub(crate) queue_floor: QueueFloor,
    /// Until then, every `bdi_writeback` of the device is written out, because a cgroup is near its dirty limit.
    pub(crate) pressed_until: Nanos,
    parts: Parts,
    /// Dirty pages that a filesystem has refused to write.
    pub(crate) refused: Pages,
    /// The state of the final flush, if the device is removable.
    pub finish: Finish,
}

impl Device {
    /// Counts `pages` as dirtied, and returns whether the caller is to take a new [`Survey`]. Only one of
    /// several concurrent callers gets `true`.
    pub fn claim_survey(&mut self, now: Nanos, pages: Pages) -> bool {
        self.charged = self.charged.plus(pages);
        let age = now.minus(self.surveyed);
        let stale = age >= SURVEY_AGE || self.charged > self.allowed().scaled(1, 16);
        let due = stale && age >= SURVEY_SPACING.scaled(self.survey.members, 1);
        if due {
            self.surveyed = now;
        }
        due
    }

    /// Records a survey that ended at `now`.
    pub fn absorb(&mut self, now: Nanos, survey: Survey) {
        self.refused = self.refused.min(survey.total.dirty);
        let offered = offered(&survey.total, self.refused);
        self.estimator
            .observe(Reading::of(&offered, now), self.allowed());
        self.survey = survey;
        self.charged = Pages::ZERO;
    }

    /// Updates the device's sums with the backlog of `wb`, whose counters are `own`. The time bound does not
    /// count `exempt`.
    pub(crate) fn report(&mut self, wb: &mut Writeback, own: &Counters, exempt: Pages) {
        let mut others = self.parts_beside(wb);
        let possible = self.backlog().minus(own.backlog());
        if others.largest() > possible.plus(self.backlog().scaled(1, 8)) {
            others = Parts {
                round: others.round.wrapping_add(1),
                ..Parts::default()
            };
        }
        let counted = own.backlog().minus(exempt);
        wb.parts = Parts {
            exempt: Few::new(exempt),
            capped: Few::new(counted.scaled(wb.traffic.is_capped.into(), 1)),
            random_backlog: Few::new(wb.traffic.random_backlog(own)),
            slow: Few::new(own.backlog().scaled(wb.traffic.is_capped.into(), 1)),
            ..others
        };
        self.parts = others.with(wb.parts, Pages::plus);
    }

    /// Runs `change` on the [`FsDeferred`] of `wb`, and updates the device's sum of refused pages.
    pub(crate) fn with_fs_deferred<T>(
        &mut self,
        wb: &mut Writeback,
        change: impl FnOnce(&mut FsDeferred) -> T,
    ) -> T {
        let others = self.refused.minus(wb.fs_deferred.refused());
        let result = change(&mut wb.fs_deferred);
        self.refused = others.plus(wb.fs_deferred.refused());
        result
    }

    /// The sums over all but `wb`.
    pub(crate) fn parts_beside(&self, wb: &Writeback) -> Parts {
        if wb.parts.round == self.parts.round {
            self.parts.with(wb.parts, Pages::minus)
        } else {
            self.parts
        }
    }

    /// Whether cgroups with unequal shares compete for the device.
    pub(crate) fn is_ranked(&self, now: Nanos) -> bool {
        now < self.weighted_until.max(self.nested_until)
    }

    /// Counts the pages of a writer that is slower than the device. The count grows no faster than the
    /// device writes, so many fast writers that are not recognised as such yet cannot inflate it.
    pub(crate) fn note_unhurried(&mut self, now: Nanos, pages: Pages) {
        if self.unhurried_until <= now {
            let time = self.estimator.sustained().time_for(pages.bytes());
            self.unhurried_until = self
                .unhurried_until
                .max(now.minus(TICK.scaled(1, 2)))
                .plus(time);
            self.unhurried.add(now, pages);
        }
    }

    /// Records that the device has completed a write outside writeback, such as a mount's.
    pub fn note_direct_write(&mut self) {
        self.estimator.has_answered = true;
    }

    /// Whether the device has ever completed a write.
    pub fn has_worked(&self) -> bool {
        self.estimator.has_answered
            || self.estimator.total().max(self.survey.total.written) > Pages::ZERO
    }

    /// The backlog that its last decision allowed.
    pub fn allowed(&self) -> Pages {
        self.limit.get().unwrap_or(Pages::MAX)
    }

    /// Removes a destroyed `bdi_writeback`, which had completed `written` pages, from the sum.
    pub fn forget(&mut self, written: Pages) {
        self.survey.total.written = self.survey.total.written.minus(written);
    }

    /// The pages that its present `bdi_writeback`s had completed at the last survey.
    pub fn written(&self) -> Pages {
        self.survey.total.written
    }

    /// The device's estimator.
    pub fn estimator(&self) -> &Estimator {
        &self.estimator
    }

    /// Dirty or being written. Completions since the survey are missing, which errs on the safe side.
    pub fn backlog(&self) -> Pages {
        self.survey.total.backlog().plus(self.charged)
    }

    pub(crate) fn dirty(&self) -> Pages {
        self.survey.total.dirty.plus(self.charged)
    }
}

/// The time and the page counts of the last tick.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ticked {
    pub(crate) at: Maybe<Nanos>,
    pub(crate) writeback: Pages,
    pub(crate) dirtied: Pages,
    pub(crate) written: Pages,
}

/// The state of a `bdi_writeback`: one memory cgroup on one device.
#[derive(Clone, Copy, Debug, Default)]
pub struct Writeback {
    pub(crate) estimator: Estimator,
    pub(crate) traffic: Traffic,
    pub(crate) fs_deferred: FsDeferred,
    pub(crate) turns: Option<Turns>,
    pub(crate) hold: Hold,
    pub(crate) sync_gap: SyncGap,
    /// Set during a pass that keeps the queue short for a waiter: [`Counters::cleaned`] at the start of the
    /// pass, and the most pages to keep under writeback.
    pub(crate) short_turns: Option<(Pages, Few)>,
    /// When the block device's buffers have to be written, because they hold the metadata of files written earlier.
    pub(crate) buffers_due: Maybe<Nanos>,
    parts: Parts,
    ticked: Ticked,
    pub(crate) limit: Maybe<Pages>,
    /// The base rate, for a policy that carries one from tick to tick.
    pub(crate) dirty_ratelimit: Maybe<Rate>,
    /// The part of its group's rate that a normal task got in the last decision.
    pub(crate) fair: Fraction,
    /// Until then, its writers have to call in after a few pages, whatever their allowances were.
    pub(crate) recalled_until: Nanos,
    /// Until then, this `bdi_writeback` is written out, because its cgroup is near its dirty limit.
    pub(crate) pressed_until: Nanos,
}

impl Writeback {
    /// The limit that was tightest in its last decision, which can be its cgroup's.
    pub fn allowed(&self) -> Pages {
        self.limit.get().unwrap_or(Pages::MAX)
    }

    /// The pages that it had completed at its last tick.
    pub fn written(&self) -> Pages {
        self.ticked.written
    }

    /// Notes a tick, and returns the one before.
    pub(crate) fn note_tick(&mut self, now: Nanos, counters: &Counters) -> Ticked {
        let ticked = Ticked {
            at: Maybe::new(Some(now)),
            writeback: counters.writeback,
            dirtied: counters.dirtied,
            written: counters.written,
        };
        core::mem::replace(&mut self.ticked, ticked)
    }

    /// Whether [`crate::tick`] has work to do.
    pub fn tick_due(&self, now: Nanos) -> bool {
        // The flusher's timer counts whole jiffies, and can be a little early by this clock.
        (self.ticked.at.get()).is_none_or(|then| now.minus(then) >= TICK.scaled(15, 16))
    }
}
