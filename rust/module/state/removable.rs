// SPDX-License-Identifier: GPL-2.0

//! Whether someone may pull a device out: because of what it is, or of what it is stacked on.

use wbpace_policy::{Nanos, Pages};

/// How long an answer about a stack is kept. Stacks seldom change, and a look visits every disk.
const KEPT: Nanos = Nanos::from_millis(10_000);

/// With less than this dirty, the answer makes no difference.
const WORTH_A_LOOK: Pages = Pages::from_bytes(1 << 20);

#[derive(Clone, Copy, Default)]
pub(crate) struct Removable {
    /// What the operator says. `None` leaves it to what was found.
    pub(crate) told: Option<bool>,
    is_pluggable: bool,
    is_stacked: bool,
    known_until: Nanos,
}

impl Removable {
    pub(crate) fn new(is_pluggable: bool) -> Self {
        Self {
            is_pluggable,
            ..Self::default()
        }
    }

    pub(crate) fn get(&self) -> bool {
        self.told.unwrap_or(self.is_pluggable || self.is_stacked)
    }

    /// Whether what is stacked on the device is removable too.
    pub(super) fn passes_on(&self) -> bool {
        self.told.unwrap_or(self.is_pluggable)
    }

    pub(super) fn note_look(&mut self, now: Nanos, is_stacked: bool) {
        (self.is_stacked, self.known_until) = (is_stacked, now.plus(KEPT));
    }

    /// Whether a look is due. The first also tells whether the disks below have ever completed a write.
    pub(super) fn is_open(&self, now: Nanos) -> bool {
        let is_first = self.known_until == Nanos::ZERO;
        (is_first || self.told.is_none()) && !self.is_pluggable && now >= self.known_until
    }

    /// Whether to wake the flusher, which can name the filesystem, to ask for the first look. It asks
    /// for later ones when it runs anyway.
    pub(crate) fn wants_look(&self, dirty: Pages) -> bool {
        dirty >= WORTH_A_LOOK && self.is_open(Nanos::ZERO)
    }
}
