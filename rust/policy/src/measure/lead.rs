// SPDX-License-Identifier: GPL-2.0

//! Whether a task is faster than its device.
//!
//! The task has a clock that each page moves on by the time that the device needs for it. A task is
//! *hasty* while that clock is ahead of the real one. A paced task writes no faster than the device
//! however much it would like to, so a pause puts its clock ahead too.

use super::estimate::Estimator;
use crate::tuning::{BENEFIT_OF_DOUBT, LINGER, MOST_LAG, ONE_WRITE};
use crate::units::{Nanos, Pages};

#[derive(Clone, Copy, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
pub(crate) struct Lead {
    clock: Nanos,
}

impl Lead {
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
        let was_ahead = self.clock > now.plus(grace);
        self.clock = (self.clock.max(now.minus(MOST_LAG)))
            .plus(speed.time_for(pages.bytes()))
            .min(now.plus(LINGER));
        was_ahead
    }

    /// Takes in that the task's device has just kept everyone waiting for so long, which slows no task.
    pub(crate) fn excuse(&mut self, now: Nanos, waited: Nanos) {
        let was_paced = self.clock.plus(waited) > now.plus(LINGER.scaled(1, 2));
        let has_written_since = self.clock > now.minus(waited).plus(LINGER);
        if was_paced && !has_written_since && waited > Nanos::ZERO {
            self.note_pause(now);
        }
    }

    /// Notes that the task wanted more than its share.
    pub(crate) fn note_pause(&mut self, now: Nanos) {
        self.clock = now.plus(LINGER);
    }
}
