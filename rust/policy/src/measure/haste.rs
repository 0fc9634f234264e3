// SPDX-License-Identifier: GPL-2.0

//! Whether a task is faster than its device.
//!
//! The task has a clock that each page moves on by the time that the device needs for it. A task is
//! *hasty* while that clock is ahead of the real one. A paced task writes no faster than the device
//! however much it would like to, so a pause puts its clock ahead too.

use super::estimate::Estimator;
use crate::units::{Nanos, Pages, Rate};

/// How long a writer stays what it was. It outlasts a journal commit, and the step from one file or
/// command to the next.
pub(crate) const LINGER: Nanos = Nanos::from_millis(3000);

/// How much of the device's time a task can save up, to catch up after it was late or to write in batches.
const SAVINGS: Nanos = Nanos::SECOND;

/// A new task has saved nothing, and any single write is faster than a device.
const ONE_WRITE: Pages = Pages::from_bytes(1 << 20);

/// Until a device's speed is known, only a task that is faster than a good card counts as hasty.
const BENEFIT_OF_DOUBT: Rate = Rate(32 << 20);

#[derive(Clone, Copy, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
pub(crate) struct Haste {
    clock: Nanos,
}

impl Haste {
    pub(crate) fn new(born: Nanos) -> Self {
        Self { clock: born }
    }

    /// Books `pages` on `device`, and returns whether those before them came too fast.
    pub(crate) fn book(&mut self, now: Nanos, pages: Pages, device: &Estimator) -> bool {
        let speed = device.bandwidth().max(device.sustained());
        let speed = if device.is_settled() {
            speed
        } else {
            speed.max(BENEFIT_OF_DOUBT)
        };
        let grace = speed.time_for(ONE_WRITE.bytes()).min(LINGER.scaled(1, 2));
        let was_hasty = self.clock > now.plus(grace);
        self.clock = (self.clock.max(now.minus(SAVINGS)))
            .plus(speed.time_for(pages.bytes()))
            .min(now.plus(LINGER));
        was_hasty
    }

    /// Takes in that the task's device has just kept everyone waiting for so long, which slows no task.
    pub(crate) fn excuse(&mut self, now: Nanos, waited: Nanos) {
        let was_paced = self.clock.plus(waited) > now.plus(LINGER.scaled(1, 2));
        let has_written_since = self.clock > now.minus(waited).plus(LINGER);
        if was_paced && !has_written_since && waited > Nanos::ZERO {
            self.note_pause(now);
        }
    }

    /// Whether it is hasty, whatever the speed of its device.
    pub(crate) fn is_certain(&self, now: Nanos) -> bool {
        self.clock > now.plus(LINGER.scaled(1, 2))
    }

    /// Notes that the task wanted more than its share.
    pub(crate) fn note_pause(&mut self, now: Nanos) {
        self.clock = now.plus(LINGER);
    }
}
