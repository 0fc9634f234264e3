// SPDX-License-Identifier: GPL-2.0

//! What writers do.

use wbpace_policy::{Pages, Rate, Weight};

use crate::cache::CgroupId;
use crate::disk::DiskId;
use crate::KIB;

/// Where in its file a writer writes. The sizes are in bytes.
#[derive(Clone, Copy, Debug)]
pub enum Style {
    /// At the end.
    Stream,
    /// Over and over, in order, in a file of this size.
    Rewrite(u64),
    /// The same through a mapping.
    Mapped(u64),
    /// Everywhere in a file of this size, in no order, and then again.
    Scatter(u64),
    /// At the end, until the file has this size. Then it is deleted, and the next is begun.
    Temporary(u64),
}

/// The place of `index` in an order of `0..count` that looks random.
fn shuffled(mut index: u64, count: u64) -> u64 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let range = count.next_power_of_two();
    // Each round permutes `0..range`, so the walk comes back below `count`.
    loop {
        for _ in 0..3 {
            index = index.wrapping_add(1).wrapping_mul(ODD) % range;
            index ^= index >> (range.ilog2() / 2 + 1);
        }
        if index < count {
            return index;
        }
    }
}

/// What a writer does.
#[derive(Clone, Copy, Debug)]
pub struct Load {
    /// Where it writes.
    pub disk: DiskId,
    /// Its cgroup.
    pub cgroup: CgroupId,
    /// The size of a write.
    pub write: Pages,
    /// The rate that it keeps to by itself.
    pub pace: Option<Rate>,
    /// The writes after which its task exits and a new one takes over.
    pub lifetime: Option<u64>,
    /// Its weight by `ionice`.
    pub weight: Weight,
    /// Where in its file it writes.
    pub style: Style,
    /// The bytes after which it is done.
    pub total: Option<u64>,
    /// The bytes after which it calls `fsync` each time.
    pub commit: Option<u64>,
}

impl Load {
    /// Writes 64 KiB at a time, as fast as it may.
    pub fn greedy(disk: DiskId) -> Self {
        Self {
            disk,
            cgroup: CgroupId::ROOT,
            write: Pages::from_bytes(64 * KIB),
            pace: None,
            lifetime: None,
            weight: Weight::NORMAL,
            style: Style::Stream,
            total: None,
            commit: None,
        }
    }

    /// Writes 16 KiB at a time, at a rate of its own.
    pub fn light(disk: DiskId, bytes_per_sec: u64) -> Self {
        Self {
            pace: Some(Rate(bytes_per_sec)),
            ..Self::greedy(disk).writes_of(16 * KIB)
        }
    }

    /// The same with another size of write.
    pub fn writes_of(self, bytes: u64) -> Self {
        let write = Pages::from_bytes(bytes).max(Pages(1));
        Self { write, ..self }
    }

    /// The same in another cgroup.
    pub fn inside(self, cgroup: CgroupId) -> Self {
        Self { cgroup, ..self }
    }

    /// The same in another style.
    pub fn styled(self, style: Style) -> Self {
        Self { style, ..self }
    }

    /// The same until `bytes` are written.
    pub fn up_to(self, bytes: u64) -> Self {
        Self {
            total: Some(bytes),
            ..self
        }
    }

    /// The same with an `fsync` after every so many `bytes`.
    pub fn committing(self, bytes: u64) -> Self {
        Self {
            commit: Some(bytes),
            ..self
        }
    }

    /// The first page of the write that follows `written` bytes, in a file that has `end` pages.
    pub(crate) fn place(&self, written: u64, end: u64) -> u64 {
        let block = |size| written % size / self.write.bytes();
        match self.style {
            Style::Stream | Style::Temporary(_) => end,
            Style::Rewrite(size) | Style::Mapped(size) => block(size) * self.write.0,
            Style::Scatter(size) => {
                shuffled(block(size), size.div_ceil(self.write.bytes())) * self.write.0
            }
        }
    }
}
