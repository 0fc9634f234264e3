// SPDX-License-Identifier: GPL-2.0

//! Whether the streams of a `bdi_writeback` are being held. `laws/adaptive/hold.rs` has the diagram.

use crate::tuning::LINGER;
use crate::units::Nanos;

/// Holding makes a backlog fall below the point at which it began, so that has to be remembered.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Hold {
    #[default]
    Free,
    /// A hasty stream was last held at this time.
    Held(Nanos),
}

impl Hold {
    pub(crate) fn is_held(self, now: Nanos) -> bool {
        matches!(self, Self::Held(latest) if now.minus(latest) < LINGER)
    }

    /// Takes in that the streams could not write for so long, which does not end them.
    pub(crate) fn extend(&mut self, blocked: Nanos) {
        if let Self::Held(latest) = self {
            *latest = latest.plus(blocked);
        }
    }
}
