// SPDX-License-Identifier: GPL-2.0

//! What a request costs beyond its transfer: seeks, erase blocks and garbage collection.

use std::ops::Range;

use wbpace_policy::{Nanos, Pages};

use crate::disk::Disk;
use crate::{GIB, MIB};

/// Settling, and a quarter of a turn.
const SHORTEST_SEEK: Nanos = Nanos(3_080_000);

/// What a seek across the whole [`PLATTER`] adds. A shorter one adds it by the root of its length.
const FULL_STROKE: Nanos = Nanos(4_096_000);
const PLATTER: Pages = Pages::from_bytes(64 * GIB);

const ERASE_BLOCK: Pages = Pages::from_bytes(4 * MIB);
const OPEN_BLOCKS: usize = 4;
const REOPEN: Nanos = Nanos::from_millis(100);

/// What the place of a request costs.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Medium {
    /// Nothing.
    Even,
    /// A seek, or the time in which a short gap passes under the head.
    Platter,
    /// A tenth of a second for a jump out of the four erase blocks that are open.
    Flash,
}

/// A disk stops now and then to collect garbage.
#[derive(Clone, Copy, Debug)]
pub struct Stall {
    /// What it writes between two stops.
    pub every: Pages,
    /// How long one lasts.
    pub time: Nanos,
}

/// What a disk's past requests mean for the next.
#[derive(Default)]
pub(crate) struct Mechanism {
    head: u64,
    written: Pages,
    /// The most recently used first.
    open: Vec<u64>,
}

impl Mechanism {
    /// Moves on to `request`, and returns the time that is lost on the way.
    pub(crate) fn delay(&mut self, disk: &Disk, request: &Range<u64>) -> Nanos {
        let placing = match disk.medium {
            Medium::Even => Nanos::ZERO,
            Medium::Platter => self.seek(disk, request.start),
            Medium::Flash => self.reopen(request.start),
        };
        let before = self.written;
        self.head = request.end;
        self.written.0 += request.end - request.start;
        let stall = disk
            .stall
            .filter(|stall| before.0 / stall.every.0 != self.written.0 / stall.every.0);
        placing.plus(stall.map_or(Nanos::ZERO, |stall| stall.time))
    }

    fn seek(&self, disk: &Disk, to: u64) -> Nanos {
        let gap = Pages(to.abs_diff(self.head)).min(PLATTER);
        let seek = SHORTEST_SEEK.plus(FULL_STROKE.scaled(gap.0.isqrt(), PLATTER.0.isqrt()));
        if to >= self.head {
            seek.min(disk.speed.time_for(gap.bytes()))
        } else {
            seek
        }
    }

    fn reopen(&mut self, at: u64) -> Nanos {
        let block = at / ERASE_BLOCK.0;
        let is_cheap = at == self.head || self.open.contains(&block);
        self.open.retain(|open| *open != block);
        self.open.insert(0, block);
        self.open.truncate(OPEN_BLOCKS);
        REOPEN.scaled((!is_cheap).into(), 1)
    }
}
