// SPDX-License-Identifier: GPL-2.0

//! What the bounds have in common.

use crate::laws::band::Band;
use crate::laws::law::{Bound, Position, View};
use crate::tuning::DRAIN_RATIO;
use crate::units::{Fraction, Pages};

/// Keeps `pos_ratio` from falling to zero unless the device has stalled, so that an excess backlog drains
/// without stopping its writers. They get at least half of `spare`, the part of the device's bandwidth that
/// is open to them.
pub(super) fn draining(position: Position, is_stalled: bool, spare: Fraction) -> Position {
    if position.is_free() {
        position
    } else if is_stalled {
        Position {
            bound: Bound::Stalled,
            ..position
        }
    } else {
        Position {
            pos_ratio: position.pos_ratio.max(DRAIN_RATIO.part(spare)),
            ..position
        }
    }
}

/// The limits of a device or a cgroup, and the dirty pages above which it is written out.
pub(super) struct Limits {
    pub(super) position: Position,
    pub(super) limit: Pages,
    pub(super) background: Pages,
    /// The backlog up to which the stock kernel pauses nobody.
    pub(super) burst: Pages,
}

impl Limits {
    pub(super) fn new(position: Position, background: Pages) -> Self {
        Self {
            position,
            limit: position.band.limit,
            background,
            burst: position.band.freerun,
        }
    }

    pub(super) fn none() -> Self {
        let open = Position::new(Bound::None, Band::below(Pages::MAX), Pages::ZERO);
        Self::new(open, Pages::MAX)
    }

    pub(super) fn and(&mut self, other: Self) {
        self.position = self.position.tighter(other.position);
        self.limit = self.limit.min(other.limit);
        self.background = self.background.min(other.background);
        self.burst = self.burst.min(other.burst);
    }

    /// If a device's `dirty` pages exceed its background threshold, returns an equal part of that threshold
    /// for each cgroup with a backlog. At least one of them is above it.
    pub(super) fn shared_background(&self, view: &View<'_>, dirty: Pages) -> Option<Pages> {
        let holders = view.device.survey.holders.max(1);
        (dirty > self.background).then(|| self.background.scaled(1, holders))
    }
}
