// SPDX-License-Identifier: GPL-2.0

//! What goes into a decision, and what comes out.

use crate::laws::Verdict;
use crate::share::{Account, Level};
use crate::state::{Device, Writeback, SURVEY_AGE};
use crate::units::{Nanos, Pages, Rate};

/// One entry into the throttle, which can take several decisions.
#[derive(Clone, Copy, Debug)]
pub struct Call {
    /// Dirtied and not booked yet.
    pub(super) unbooked: Pages,
    /// The least that the write at hand brought. The rest came under an earlier allowance.
    pub(super) own: Pages,
    pub(super) paused: Nanos,
    may_sleep: bool,
}

impl Call {
    /// A task has dirtied `pages` since it was allowed `granted`.
    pub fn new(pages: Pages, granted: Pages, may_sleep: bool) -> Self {
        Self {
            unbooked: pages,
            own: pages.minus(granted).plus(Pages(1)),
            paused: Nanos::ZERO,
            may_sleep,
        }
    }

    /// Whether the caller may sleep.
    pub fn may_sleep(&self) -> bool {
        self.may_sleep
    }
}

/// The state that a decision reads and updates.
#[derive(Debug)]
pub struct Parties<'a> {
    /// The device written to.
    pub device: &'a mut Device,
    /// The caller's `bdi_writeback` on it.
    pub wb: &'a mut Writeback,
    /// The caller's cgroups on it, the outermost first.
    pub lineage: &'a mut [Level],
    /// The caller's account with it.
    pub account: &'a mut Account,
}

/// What the caller is to do.
#[derive(Clone, Copy, Debug, Default)]
pub struct Decision {
    /// Sleep this long. A caller that may not sleep is to be turned away if it is not zero.
    pub pause: Nanos,
    /// Ask again after the sleep.
    pub again: bool,
    /// The pages that the task may dirty before its next call.
    pub interval: Pages,
    /// The rate behind the pause.
    pub task_ratelimit: Rate,
    /// How long the pages of this decision take at that rate.
    pub period: Nanos,
    /// Whether the task is faster than the device.
    pub is_hasty: bool,
    /// Whether to wake the flusher for [`crate::Errand::Commit`].
    pub wants_commit: bool,
    /// The policy's reasons.
    pub verdict: Verdict,
}

impl Decision {
    /// For how long the task can use up its [`Self::interval`] without being looked at again.
    ///
    /// The kernel also calls in whenever a CPU has dirtied its part of the limit, which with many CPUs is
    /// a few pages. That is to catch a crowd that spends old allowances all at once. One that has just been
    /// granted in free run is a part of the present headroom, and needs no second look.
    pub fn trusted_for(&self) -> Nanos {
        if self.verdict.position.is_free() && self.pause == Nanos::ZERO {
            SURVEY_AGE
        } else {
            Nanos::ZERO
        }
    }
}
