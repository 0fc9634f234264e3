// SPDX-License-Identifier: GPL-2.0

//! What goes into a decision, and what comes out.

use crate::laws::{Position, Verdict};
use crate::share::{Account, Level};
use crate::state::{Device, Writeback};
use crate::units::{Nanos, Pages, Rate};

/// One entry into the throttle, which can take several decisions.
#[derive(Clone, Copy, Debug)]
pub struct Call {
    /// The pages that have been dirtied and that no decision has counted yet.
    pub(super) unbooked: Pages,
    /// The allowance that the task came with.
    pub(super) granted: Pages,
    /// A lower bound on the pages of the current write. The rest were dirtied earlier, within the allowance.
    pub(super) own: Pages,
    /// The part of `unbooked` that was dirtied under a [`crate::Freerun`], and is not charged.
    pub(super) passed: Pages,
    pub(super) paused: Nanos,
    may_sleep: bool,
}

impl Call {
    /// A task has dirtied `pages` since it was allowed `granted`.
    #[inline]
    pub fn new(pages: Pages, granted: Pages, may_sleep: bool) -> Self {
        Self {
            unbooked: pages,
            granted,
            own: pages.minus(granted).plus(Pages(1)),
            passed: Pages::ZERO,
            paused: Nanos::ZERO,
            may_sleep,
        }
    }

    /// Adds `passed` pages that the task dirtied earlier under a [`crate::Freerun`].
    #[inline]
    pub fn after(self, passed: Pages) -> Self {
        Self {
            unbooked: self.unbooked.plus(passed),
            passed,
            ..self
        }
    }

    /// The pages that no decision has booked yet.
    pub fn unbooked(&self) -> Pages {
        self.unbooked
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
    /// How long to sleep. If this is not zero, a caller that may not sleep gets `EAGAIN`.
    pub pause: Nanos,
    /// Ask again after the sleep.
    pub again: bool,
    /// The pages that the task may dirty before its next call.
    pub interval: Pages,
    /// How many more such allowances it may take on a [`crate::Freerun`].
    pub renewals: u8,
    /// Whether every writer of the `bdi_writeback` has to call in after a few pages, whatever it was allowed.
    pub recalls: bool,
    /// The rate behind the pause.
    pub task_ratelimit: Rate,
    /// How long the pages of this decision take at that rate.
    pub period: Nanos,
    /// Whether the task is faster than the device.
    pub is_outpacing: bool,
    /// Whether to wake the flusher for [`crate::Errand::NfsCommit`].
    pub wants_nfs_commit: bool,
    /// The policy's reasons.
    pub verdict: Verdict,
}

/// Why callers are paced, as the tracepoint tells it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reason {
    /// The limit that binds.
    pub position: Position,
    /// The base rate.
    pub dirty_ratelimit: Rate,
    /// The rate behind the pauses.
    pub task_ratelimit: Rate,
    /// The backlog of the `bdi_writeback`.
    pub wb_backlog: Pages,
    /// Where that is meant to settle.
    pub wb_setpoint: Pages,
}

impl Decision {
    /// Whether the block layer is to give writeback a deeper queue, as it does for a second after a pause in
    /// the stock kernel. That includes a fast writer that the stock kernel would have paused, so that a
    /// longer free run does not leave the flusher with less of the device.
    pub fn favours_writeback(&self) -> bool {
        self.pause > Nanos::ZERO || (self.is_outpacing && self.verdict.is_full)
    }

    /// The reason for this decision, given the backlog that the `bdi_writeback` had.
    pub fn reason(&self, wb_backlog: Pages) -> Reason {
        Reason {
            position: self.verdict.position,
            dirty_ratelimit: self.verdict.dirty_ratelimit,
            task_ratelimit: self.task_ratelimit,
            wb_backlog,
            wb_setpoint: self.verdict.wb_setpoint,
        }
    }
}
