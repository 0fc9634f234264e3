// SPDX-License-Identifier: GPL-2.0

//! The weights that `ionice` stands for.

use crate::units::Weight;

/// A scheduling class of `ionice`.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum IoClass {
    /// `-c1`.
    Realtime,
    /// `-c2`, and the default.
    BestEffort,
    /// `-c3`.
    Idle,
}

impl Weight {
    /// Four levels halve a weight. The real-time class counts four times, and the idle class a sixteenth.
    pub fn of_ionice(class: IoClass, level: u8) -> Self {
        const LEVELS: [u64; 8] = [200, 168, 141, 119, 100, 84, 71, 59];
        let best_effort = LEVELS
            .get(usize::from(level & 7))
            .map_or(Self::NORMAL.get(), |weight| *weight);
        Self::new(match class {
            IoClass::Realtime => best_effort.saturating_mul(4),
            IoClass::BestEffort => best_effort,
            IoClass::Idle => Self::NORMAL.get() / 16,
        })
    }
}
