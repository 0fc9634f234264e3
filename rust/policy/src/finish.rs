// SPDX-License-Identifier: GPL-2.0

//! When writing to a removable device stops, everything that is left is written out.
//!
//! ```text
//!                a program changes         no change for the quiet time,
//!                the device                and nothing is in flight
//!     Finished ───────────────────► Writing ───────────────────────────► Flushing
//!         ▲                            ▲          a program changes it      │ │
//!         │                            └────────────────────────────────────┘ │
//!         └───────────────────────────────────────────────────────────────────┘
//!                       nothing is dirty, or the filesystem keeps the rest back
//! ```
//!
//! Each flush rewrites the same few blocks of metadata, so a logger must not cause one for each line. A flush
//! therefore adds to a debt, which time pays off at the rate at which the stock kernel would write. Beyond
//! [`FREE_FINISHES`], each unpaid flush doubles the quiet time. So a steady writer soon stops triggering flushes,
//! and still gets one when it really ends.

use crate::tuning::{FINISH_COST, FINISH_PASSES, FINISH_QUIET, FREE_FINISHES};
use crate::units::Nanos;

/// What is seen of a removable device.
#[derive(Clone, Copy, Debug, Default)]
pub struct Activity {
    /// A count that grows whenever a program changes what is on the device.
    pub changes: u64,
    /// Whether any inode is dirty.
    pub is_dirty: bool,
    /// Whether pages are under writeback, or a flusher is at work.
    pub is_busy: bool,
}

#[derive(Clone, Copy, Debug, Default)]
enum State {
    #[default]
    Finished,
    /// Holds the time of the latest change.
    Writing(Nanos),
    /// Holds how many more times the flushers may be woken.
    Flushing(u8),
}

/// The state of one device.
#[derive(Clone, Copy, Debug, Default)]
pub struct Finish {
    state: State,
    changes: u64,
    /// When the debt will have been paid off.
    paid_at: Nanos,
    /// Whether a stream has been paced since the last flush. The next flush then adds no debt, because its wear is
    /// negligible beside the stream's.
    has_paced: bool,
}

impl Finish {
    /// Updates the state from `seen`, and returns whether to wake the flushers. `expiry` is
    /// `vm.dirty_expire_centisecs`.
    pub fn advance(&mut self, now: Nanos, seen: Activity, expiry: Nanos) -> bool {
        let cost = expiry.max(FINISH_COST);
        if core::mem::replace(&mut self.changes, seen.changes) != seen.changes {
            self.state = State::Writing(now);
        }
        // A writer that is blocked on a busy device changes nothing either, but it has not finished.
        if seen.is_busy {
            return false;
        }
        let passes = match self.state {
            State::Writing(latest) if now.minus(latest) >= self.quiet_time(now, cost) => {
                if !core::mem::take(&mut self.has_paced) {
                    self.paid_at = self.paid_at.max(now).plus(cost);
                }
                FINISH_PASSES
            }
            State::Flushing(passes) => passes,
            State::Writing(_) | State::Finished => return false,
        };
        let left = passes.checked_sub(1).filter(|_| seen.is_dirty);
        self.state = left.map_or(State::Finished, State::Flushing);
        left.is_some()
    }

    fn quiet_time(&self, now: Nanos, cost: Nanos) -> Nanos {
        if self.has_paced {
            return FINISH_QUIET;
        }
        let owed = self.paid_at.minus(now).0.div_ceil(cost.0.max(1));
        let doublings = owed.saturating_add(1).saturating_sub(FREE_FINISHES);
        let factor = 2u64.saturating_pow(doublings.try_into().unwrap_or(u32::MAX));
        FINISH_QUIET.scaled(factor, 1).min(cost)
    }

    /// Drops the flush that is pending for the `changes` so far, because the device no longer needs one.
    pub fn abandon(&mut self, changes: u64) {
        (self.state, self.changes) = (State::Finished, changes);
    }

    /// Whether [`Self::advance`] has nothing to do until the next change.
    pub fn is_finished(&self) -> bool {
        matches!(self.state, State::Finished)
    }

    /// The word in the `finish_state` file, given the current count of `changes`.
    pub fn name(&self, changes: u64) -> &'static str {
        match self.state {
            State::Finished if changes == self.changes => "finished",
            State::Flushing(_) if changes == self.changes => "flushing",
            _ => "writing",
        }
    }

    pub(crate) fn is_flushing(&self) -> bool {
        matches!(self.state, State::Flushing(_))
    }

    pub(crate) fn note_paced_stream(&mut self) {
        self.has_paced = true;
    }
}
