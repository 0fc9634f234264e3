// SPDX-License-Identifier: GPL-2.0

//! Whether the streams of a `bdi_writeback` are being held. `laws/adaptive/hold.rs` has the diagram.

use crate::tuning::LINGER;
use crate::units::Nanos;

/// Holding a stream takes its backlog below the point at which holding began, so the state has to be remembered.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Hold {
    #[default]
    Free,
    /// A stream that outpaces its device was last held at this time.
    Held(Nanos),
}

impl Hold {
    pub(crate) fn is_held(self, now: Nanos) -> bool {
        matches!(self, Self::Held(latest) if now.minus(latest) < LINGER)
    }

    /// Prolongs the hold by the time for which the streams were `blocked`, because a blocked stream has not ended.
    pub(crate) fn extend(&mut self, blocked: Nanos) {
        if let Self::Held(latest) = self {
            *latest = latest.plus(blocked);
        }
    }
}
