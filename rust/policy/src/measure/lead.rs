// SPDX-License-Identifier: GPL-2.0

//! Whether a task is faster than its device.
//!
//! Each task has a virtual clock, which every dirtied page advances by the time that the device needs to
//! write it. The task *outpaces* its device while that clock is more than [`ONE_WRITE`] ahead of real time.
//! A paced task cannot write faster than the device, so each pause sets its clock [`LINGER`] ahead.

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

    /// Advances the clock by `pages`, and returns whether the task was outpacing `device` before them.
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

    /// Keeps a paced task ahead after its device has blocked all writers for `waited`. Being blocked does
    /// not show that the task has become slower.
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
