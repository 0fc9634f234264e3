// SPDX-License-Identifier: GPL-2.0

//! A reading of a memory cgroup that is too costly to take on every call.

use wbpace_policy::{Nanos, Pages};

/// The longest that a capped cgroup's backlog is cached. The cached value misses the writes completed since.
pub(super) const CAP_AGE: Nanos = Nanos::from_millis(20);

#[derive(Clone, Copy)]
pub(crate) struct Sample<T> {
    pub(crate) value: T,
    /// The pages dirtied since the reading was taken.
    pub(crate) charged: Pages,
    taken: Nanos,
}

impl<T> Sample<T> {
    pub(crate) fn new(value: T, now: Nanos) -> Self {
        Self {
            value,
            charged: Pages::ZERO,
            taken: now,
        }
    }

    /// Adds `pages`. Returns whether the sample is still usable: younger than `age`, with at most 1/32 of
    /// `limit` dirtied since.
    pub(crate) fn charge(&mut self, now: Nanos, pages: Pages, age: Nanos, limit: Pages) -> bool {
        self.charged = self.charged.plus(pages);
        now.minus(self.taken) < age && self.charged <= limit.scaled(1, 32)
    }
}
