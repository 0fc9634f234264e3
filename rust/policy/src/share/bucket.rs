// SPDX-License-Identifier: GPL-2.0

//! A rate limit that many tasks share.

use crate::tuning::{LINGER, RATE_CATCH_UP, RATE_GRAIN, RATE_SLACK};
use crate::units::{Nanos, Pages, Rate};

/// Gives each write the next span of time, as long as its pages take at the limit. The backlog plays no part.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bucket {
    booked_until: Nanos,
}

impl Bucket {
    /// Books `pages`, and returns the instant until which their writer has to wait.
    pub fn book(&mut self, now: Nanos, pages: Pages, rate: Rate) -> Nanos {
        let has_rested = now.minus(self.booked_until) > LINGER;
        let slack = if has_rested {
            RATE_SLACK
        } else {
            RATE_CATCH_UP
        };
        self.booked_until =
            (self.booked_until.max(now.minus(slack))).plus(rate.time_for(pages.bytes()));
        self.booked_until
    }

    /// The pages that a task under this limit may dirty before it calls again.
    pub fn interval(rate: Rate) -> Pages {
        rate.pages_in(RATE_GRAIN).max(Pages(1))
    }
}
