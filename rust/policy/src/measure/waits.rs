// SPDX-License-Identifier: GPL-2.0

//! Whether someone keeps waiting on a device: a database for its commits, or writeback for readers.

use crate::units::Nanos;

/// Time is cut into spans this long, and the last [`u16::BITS`] are remembered.
const SPAN: Nanos = Nanos::from_millis(250);

/// With a wait in so many of the remembered spans, waiting is a program's way of life. An editor that
/// saves, or a browser that syncs every few seconds, stays below.
const OFTEN: u32 = 4;

/// It stays so down to this many, or a program near the mark would come and go.
const STILL_OFTEN: u32 = 2;

/// It begins after 17 years.
const LAST_SPAN: u32 = u32::MAX >> 1;

/// Whether writeback waits for readers, once the block layer has halved its queue so many times. Of the
/// usual 16 requests it then has two or one, and goes at the pace of the device's latency. A queue that
/// is shallow to begin with is never halved so often, and loses less.
pub fn is_starved(halvings: u32) -> bool {
    halvings >= 3
}

/// The spans in which somebody waited on one device.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Waits {
    /// The number of the newest span.
    newest: u32,
    /// Bit `i`: somebody waited `i` spans before that.
    marks: u16,
    /// Whether waits were frequent at the last one.
    were_frequent: bool,
}

impl Waits {
    fn at(self, now: Nanos) -> Self {
        let newest = (now.0 / SPAN.0).min(LAST_SPAN.into()) as u32;
        let newest = newest.max(self.newest);
        let age = newest.saturating_sub(self.newest);
        Self {
            newest,
            marks: self.marks.checked_shl(age).unwrap_or(0),
            ..self
        }
    }

    /// The record with one more wait.
    pub fn after_wait(self, now: Nanos) -> Self {
        let Self { newest, marks, .. } = self.at(now);
        Self {
            newest,
            marks: marks | 1,
            were_frequent: self.are_frequent(now) || (marks | 1).count_ones() >= OFTEN,
        }
    }

    /// Whether waits have been frequent.
    pub fn are_frequent(self, now: Nanos) -> bool {
        self.were_frequent && self.at(now).marks.count_ones() >= STILL_OFTEN
    }

    /// All of it in the lower 48 bits of a word, for a table that takes no lock.
    pub fn to_bits(self) -> u64 {
        (u64::from(self.newest) << 17)
            | (u64::from(self.were_frequent) << 16)
            | u64::from(self.marks)
    }

    /// The reverse.
    pub fn from_bits(bits: u64) -> Self {
        Self {
            newest: (bits >> 17) as u32 & LAST_SPAN,
            were_frequent: (bits >> 16) & 1 == 1,
            marks: bits as u16,
        }
    }
}
