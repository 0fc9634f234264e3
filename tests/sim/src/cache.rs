// SPDX-License-Identifier: GPL-2.0

//! The page cache's books: who holds how many dirty pages on which disk.

use std::collections::VecDeque;
use std::ops::Range;

use wbpace_policy::{Bucket, Counters, Memory, Nanos, Pages, Rate, Weight, Writeback};

use crate::disk::{Disk, DiskId};
use crate::flusher::Flusher;
use crate::lists::Lists;

/// A cgroup of a [`crate::Machine`].
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct CgroupId(pub(crate) usize);

impl CgroupId {
    /// The cgroup that is always there, and has no limits.
    pub const ROOT: Self = Self(0);
}

/// The settings of a cgroup. Its limits bind only its own writers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cgroup {
    /// Unless it is a child of the root.
    pub parent: Option<CgroupId>,
    /// `io.weight`.
    pub io_weight: Weight,
    /// `memory.max`.
    pub memory_max: Option<Pages>,
    /// `io.max`, on each disk.
    pub io_max: Option<Rate>,
    /// A rule's `weight`.
    pub weight: Weight,
    /// A rule's `max_dirty`.
    pub max_dirty: Option<Pages>,
    /// A rule's `rate`.
    pub rate: Option<Rate>,
}

impl Cgroup {
    pub(crate) fn has_rule(&self) -> bool {
        self.weight != Weight::NORMAL || self.max_dirty.is_some() || self.rate.is_some()
    }
}

/// A cgroup and its domain. The root's domain is the machine's.
#[derive(Default)]
pub(crate) struct CgroupState {
    pub(crate) settings: Cgroup,
    pub(crate) bucket: Bucket,
    pub(crate) dirty_limit: Pages,
    pub(crate) followed: Nanos,
}

/// A `bdi_writeback`: one cgroup's pages on one disk.
pub(crate) struct Wb {
    pub(crate) disk: DiskId,
    pub(crate) cgroup: CgroupId,
    pub(crate) counters: Counters,
    pub(crate) lists: Lists,
    pub(crate) flusher: Flusher,
    /// The places on the disk of what was submitted and is not being served yet.
    pub(crate) requests: VecDeque<Range<u64>>,
    /// Under writeback and done, but not reported by the disk yet.
    pub(crate) served: Pages,
    /// Bytes that `io.max` lets through now.
    pub(crate) io_credit: u64,
    /// Completions, fading with time.
    pub(crate) completions: Pages,
    /// The kernel's `dirty_exceeded`.
    pub(crate) exceeded: bool,
    pub(crate) state: Writeback,
}

impl Wb {
    pub(crate) fn new(disk: DiskId, cgroup: CgroupId) -> Self {
        Self {
            disk,
            cgroup,
            counters: Counters::default(),
            lists: Lists::default(),
            flusher: Flusher::default(),
            requests: VecDeque::new(),
            served: Pages::ZERO,
            io_credit: 0,
            completions: Pages::ZERO,
            exceeded: false,
            state: Writeback::default(),
        }
    }

    pub(crate) fn dirty(&mut self, pages: Pages) {
        self.counters.dirty.0 += pages.0;
        self.counters.dirtied.0 += pages.0;
    }

    pub(crate) fn submit(&mut self, place: Range<u64>) {
        self.counters.dirty.0 -= place.end - place.start;
        self.counters.writeback.0 += place.end - place.start;
        match self.requests.back_mut() {
            Some(last) if last.end == place.start => last.end = place.end,
            _ => self.requests.push_back(place),
        }
    }

    /// All that was ever submitted. It completes in order.
    pub(crate) fn submitted(&self) -> Pages {
        self.counters.written.plus(self.counters.writeback)
    }

    /// Submitted and not served yet.
    pub(crate) fn queued(&self) -> Pages {
        self.counters.writeback.minus(self.served)
    }

    /// What the flusher can submit before it blocks.
    pub(crate) fn room(&self, disk: &Disk) -> Pages {
        if self.requests.len() < disk.tags() {
            disk.depth().minus(self.queued())
        } else {
            Pages::ZERO
        }
    }

    /// Takes the first request off the queue, or at `most` so much of it.
    pub(crate) fn next_request(&mut self, most: Pages) -> Option<Range<u64>> {
        let first = self.requests.front_mut().filter(|_| most > Pages::ZERO)?;
        let request = first.start..first.end.min(first.start + most.0);
        first.start = request.end;
        if first.is_empty() {
            self.requests.pop_front();
        }
        Some(request)
    }

    /// Ends the writeback of all that was served, and returns how much that is.
    pub(crate) fn complete(&mut self, now: Nanos) -> Pages {
        let pages = std::mem::take(&mut self.served);
        self.counters.writeback.0 -= pages.0;
        self.counters.written.0 += pages.0;
        self.completions.0 += pages.0;
        if pages > Pages::ZERO && self.counters.writeback == Pages::ZERO {
            self.flusher.note_all_written(now);
        }
        pages
    }
}

/// The page counts and the recent completions of `wbs` together.
pub(crate) fn sum<'a>(wbs: impl Iterator<Item = &'a Wb>) -> (Memory, Pages) {
    let (mut memory, mut completions) = (Memory::default(), Pages::ZERO);
    for wb in wbs {
        memory.dirty.0 += wb.counters.dirty.0;
        memory.writeback.0 += wb.counters.writeback.0;
        completions.0 += wb.completions.0;
    }
    (memory, completions)
}
