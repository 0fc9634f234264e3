// SPDX-License-Identifier: GPL-2.0

//! Whether programs keep waiting for their own writes, as a database does for its commits.

use crate::units::Nanos;

/// Time is cut into spans this long, and the last [`u16::BITS`] are remembered.
const SPAN: Nanos = Nanos::from_millis(250);

/// With a wait in so many of the remembered spans, waiting is a program's way of life. An editor that
/// saves, or a browser that syncs every few seconds, stays below.
const OFTEN: u32 = 4;

/// The spans in which somebody waited on one device.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Waits {
    /// The number of the newest span. It wraps after 34 years.
    newest: u32,
    /// Bit `i`: somebody waited `i` spans before that.
    marks: u16,
}

impl Waits {
    fn at(self, now: Nanos) -> Self {
        let newest = ((now.0 / SPAN.0) as u32).max(self.newest);
        let age = newest.saturating_sub(self.newest);
        Self {
            newest,
            marks: self.marks.checked_shl(age).unwrap_or(0),
        }
    }

    /// The record with one more wait.
    pub fn after_wait(self, now: Nanos) -> Self {
        let Self { newest, marks } = self.at(now);
        Self {
            newest,
            marks: marks | 1,
        }
    }

    /// Whether waits have been frequent.
    pub fn are_frequent(self, now: Nanos) -> bool {
        self.at(now).marks.count_ones() >= OFTEN
    }

    /// All of it in the lower 48 bits of a word, for a table that takes no lock.
    pub fn to_bits(self) -> u64 {
        (u64::from(self.newest) << 16) | u64::from(self.marks)
    }

    /// The reverse.
    pub fn from_bits(bits: u64) -> Self {
        Self {
            newest: (bits >> 16) as u32,
            marks: bits as u16,
        }
    }
}
