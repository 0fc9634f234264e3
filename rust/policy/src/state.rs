// SPDX-License-Identifier: GPL-2.0

//! What is kept between decisions. The caller owns and locks it.

use crate::account::Recent;
use crate::crowd::{Crowd, Seat};
use crate::estimate::Estimator;
use crate::snapshot::Survey;
use crate::units::{Fraction, Nanos, Pages, Rate};
use crate::TICK;

/// How old a survey may get. It is a small part of any useful time bound.
const SURVEY_AGE: Nanos = Nanos::from_millis(4);

/// The least time between surveys for each `bdi_writeback` that they visit. It bounds the part of
/// one CPU that surveys take, however many cgroups there are.
const SURVEY_SPACING: Nanos = Nanos(50_000);

/// The state of a device, over all its cgroups.
#[derive(Clone, Copy, Debug, Default)]
pub struct Device {
    pub(crate) estimator: Estimator,
    pub(crate) survey: Survey,
    surveyed: Nanos,
    /// Dirtied since the survey.
    pub(crate) charged: Pages,
    /// The backlog that the last decision allowed.
    pub(crate) limit: Option<Pages>,
    pub(crate) groups: Crowd,
    pub(crate) recent: Recent,
    /// Until then, groups of unequal weight count as competing here.
    pub(crate) ranked_until: Nanos,
    /// Until then, a quota has every `bdi_writeback` of the device written out.
    pub(crate) pressed_until: Nanos,
}

impl Device {
    /// Counts `pages` as dirtied, and returns whether the caller is to take a survey now. Only one of
    /// several concurrent callers is told so.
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

    /// Takes in a survey that ended at `now`.
    pub fn absorb(&mut self, now: Nanos, survey: Survey) {
        self.estimator
            .observe(survey.total.reading(now), self.allowed());
        self.survey = survey;
        self.charged = Pages::ZERO;
    }

    pub(crate) fn allowed(&self) -> Pages {
        self.limit.unwrap_or(Pages::MAX)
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

/// The state of a `bdi_writeback`: one memory cgroup on one device.
#[derive(Clone, Copy, Debug, Default)]
pub struct Writeback {
    pub(crate) estimator: Estimator,
    /// The time and the counter of dirtied pages at the last tick.
    pub(crate) ticked: Option<(Nanos, Pages)>,
    /// The base rate, for a policy that carries one from tick to tick.
    pub(crate) dirty_ratelimit: Option<Rate>,
    /// The part of its group's rate that a normal task got in the last decision.
    pub(crate) fair: Option<Fraction>,
    /// Until then, a quota has this `bdi_writeback` written out.
    pub(crate) pressed_until: Nanos,
}

impl Writeback {
    /// Whether [`crate::tick`] has work to do.
    pub fn tick_due(&self, now: Nanos) -> bool {
        // The flusher's timer counts whole jiffies, and can be a little early by this clock.
        self.ticked
            .is_none_or(|(then, _)| now.minus(then) >= TICK.scaled(15, 16))
    }
}

/// The state of the tasks that have one share of a device between them: those under the same weighted
/// cgroup, or else those of the same `bdi_writeback`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Group {
    pub(crate) tasks: Crowd,
    pub(crate) seat: Seat,
}
