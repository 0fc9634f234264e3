// SPDX-License-Identifier: GPL-2.0

//! Tells a stream from other ways of writing a file.
//!
//! A stream has cached pages behind the folio that it dirties, and none ahead. Checking the adjacent pages
//! detects rewrites and small random writes. Checking the pages [`Surroundings::REACH`] away detects large
//! pieces that are each sequential, but written in random order.
//!
//! ```text
//!   stream     ##########X..........        X: being dirtied   #: cached   .: not cached
//!   rewrite    ##########X##########
//!   random     .#..#...#.X..#.#...#.
//!   pieces     ....######X....######
//! ```
//!
//! If a part `p` of a file is cached, a random write passes one pair of checks with a probability of `p(1 - p)`,
//! which is at most a quarter. A [`WriteHistory`] stays a stream's only while three quarters of its samples pass.
//!
//! An image that is written over an older one has cached pages ahead of it too. Its task's [`Run`] identifies it.

use crate::snapshot::Pattern;
use crate::tuning::SAMPLE;
use crate::units::Pages;

/// Whether to sample a folio of `size`, if its task has dirtied `before` pages before it.
#[inline]
pub fn is_sampled(before: Pages, size: Pages) -> bool {
    covers_a_mark::<{ SAMPLE.0 }>(before, size)
}

/// The same for a task that continues a stream, which is sampled a quarter as often.
#[inline]
pub fn is_resampled(before: Pages, size: Pages) -> bool {
    covers_a_mark::<{ 4 * SAMPLE.0 }>(before, size)
}

fn covers_a_mark<const EVERY: u64>(before: Pages, size: Pages) -> bool {
    let offset = before.0.checked_rem(EVERY).unwrap_or(0);
    offset == 0 || offset.saturating_add(size.0) > EVERY
}

/// How much of one file a task has dirtied in order.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Run {
    /// The low bits of the number of the page after its last sample.
    end: u64,
    length: Pages,
}

impl Run {
    /// The run of a task that has just begun to write a file.
    pub const NONE: Self = Self {
        end: 0,
        length: Pages::ZERO,
    };
    /// A run that is long enough to count as a stream.
    pub const LONG: Self = Self {
        end: 0,
        length: Surroundings::REACH,
    };
    /// The size of [`Self::to_bits`].
    pub const BITS: u32 = 29;
    const END_BITS: u32 = 18;
    const END_MASK: u64 = (1 << Self::END_BITS) - 1;

    /// The run after a sample of `size` pages from page `index` on.
    pub fn after(self, index: u64, size: Pages) -> Self {
        let gap = Pages(index.wrapping_sub(self.end) & Self::END_MASK);
        // A stream's samples are four times `SAMPLE` apart.
        let goes_on = gap <= SAMPLE.scaled(5, 1);
        let length = (self.length.plus(gap)).scaled(goes_on.into(), 1).plus(size);
        Self {
            end: index.wrapping_add(size.0) & Self::END_MASK,
            length: length.min(Surroundings::REACH),
        }
    }

    /// All of it in [`Self::BITS`] bits, for a table that takes no lock.
    pub fn to_bits(self) -> u64 {
        (self.length.0 << Self::END_BITS) | self.end
    }

    /// The inverse of [`Self::to_bits`]. Higher bits are ignored.
    pub fn from_bits(bits: u64) -> Self {
        Self {
            end: bits & Self::END_MASK,
            length: Pages((bits & ((1 << Self::BITS) - 1)) >> Self::END_BITS),
        }
    }
}

/// What is around a folio that is being dirtied.
#[derive(Clone, Copy, Debug)]
pub struct Surroundings {
    /// Whether the pages 1 and [`Self::REACH`] before it are or were cached, as far as the file has them.
    pub has_trail: bool,
    /// Whether either of the pages 1 and [`Self::REACH`] after it is cached.
    pub has_lead: bool,
    /// The run of the task, up to and with this folio.
    pub run: Run,
    /// The file is mapped for writing, or has no name any more.
    pub is_workspace: bool,
}

impl Surroundings {
    /// A sequential run of this length outweighs the cost of a seek, or of opening an erase block.
    pub const REACH: Pages = Pages::from_bytes(4 << 20);

    /// Whether the folio looks like part of a stream.
    fn is_fresh(self) -> bool {
        let is_in_order = self.run.length >= Self::REACH || (self.has_trail && !self.has_lead);
        is_in_order && !self.is_workspace
    }
}

/// How one file has been written lately. The default means a stream, so streams need no record.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct WriteHistory {
    /// Rises with each sample that does not look like a stream's, and falls by one with each that does.
    doubt: u8,
    is_cached: bool,
}

impl WriteHistory {
    /// What a sample out of order adds to `doubt`. So `doubt` grows if more than a quarter of them are out
    /// of order.
    const DOUBT: u8 = 3;
    /// Up to this `doubt` a file stays a stream, because a stream may go back to a header or a table now and then.
    const TOLERATED: u8 = 4 * Self::DOUBT;
    /// The highest `doubt`, chosen so that 8 MiB written in order make any file a stream again.
    const MOST: u8 = (2 * Surroundings::REACH.0 / SAMPLE.0 - 1) as u8;

    /// The history after a look at a folio of `size`.
    pub fn after(self, size: Pages, around: Surroundings) -> Self {
        let samples = u8::try_from(size.0 / SAMPLE.0).unwrap_or(u8::MAX).max(1);
        let doubt = if around.is_fresh() {
            self.doubt.saturating_sub(samples)
        } else {
            (self.doubt)
                .saturating_add(samples.saturating_mul(Self::DOUBT))
                .min(Self::MOST)
        };
        Self {
            doubt,
            is_cached: doubt > Self::TOLERATED || (self.is_cached && doubt > 0),
        }
    }

    /// Whether the file counts as a stream.
    pub fn pattern(self) -> Pattern {
        if self.is_cached {
            Pattern::Cached
        } else {
            Pattern::Stream
        }
    }

    /// All of it in a byte, for a table that takes no lock.
    pub fn to_bits(self) -> u8 {
        (self.doubt << 1) | u8::from(self.is_cached)
    }

    /// The inverse of [`Self::to_bits`].
    pub fn from_bits(bits: u8) -> Self {
        Self {
            doubt: bits >> 1,
            is_cached: bits & 1 == 1,
        }
    }
}
