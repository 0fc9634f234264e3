// SPDX-License-Identifier: GPL-2.0

//! A rate limit that many tasks share.

use crate::units::{Nanos, Pages, Rate};

/// Unused time that can be made up for. It covers late wake-ups, and is 2% of five seconds.
const SLACK: Nanos = Nanos::from_millis(100);

/// The longest that a limited task runs between two calls, at its limit.
const GRAIN: Nanos = Nanos::from_millis(10);

/// Hands out consecutive spans of time, each as long as its pages take at the limit.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bucket {
    booked_until: Nanos,
}

impl Bucket {
    /// Books `pages`, and returns the instant until which their writer has to wait.
    pub fn book(&mut self, now: Nanos, pages: Pages, rate: Rate) -> Nanos {
        self.booked_until = self
            .booked_until
            .max(now.minus(SLACK))
            .plus(rate.time_for(pages.bytes()));
        self.booked_until
    }

    /// The pages that a task under this limit may dirty before it calls again.
    pub fn interval(rate: Rate) -> Pages {
        rate.pages_in(GRAIN).max(Pages(1))
    }
}
