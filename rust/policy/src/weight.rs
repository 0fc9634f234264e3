// SPDX-License-Identifier: GPL-2.0

//! Claims on a saturated device.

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

/// A relative claim, on the scale of cgroup weights. Never zero, so that nobody starves.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Weight(u32);

impl Weight {
    /// The weight of a task or cgroup that nobody has ranked.
    pub const NORMAL: Self = Self(100);
    /// The largest weight.
    pub const MAX: Self = Self(10_000);

    /// The valid weight that is nearest to `value`.
    pub fn new(value: u64) -> Self {
        Self(value.min(Self::MAX.get()) as u32).max(Self(1))
    }

    /// Four levels halve a weight. The real-time class counts four times, and the idle class a sixteenth.
    pub fn of_ionice(class: IoClass, level: u8) -> Self {
        const LEVELS: [u32; 8] = [200, 168, 141, 119, 100, 84, 71, 59];
        let best_effort = LEVELS
            .get(usize::from(level & 7))
            .map_or(Self::NORMAL.0, |weight| *weight);
        Self(match class {
            IoClass::Realtime => best_effort.saturating_mul(4),
            IoClass::BestEffort => best_effort,
            IoClass::Idle => Self::NORMAL.0 / 16,
        })
    }

    /// The number.
    pub const fn get(self) -> u64 {
        self.0 as u64
    }
}

impl Default for Weight {
    fn default() -> Self {
        Self::NORMAL
    }
}
