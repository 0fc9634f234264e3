// SPDX-License-Identifier: GPL-2.0

//! The lists on which the dirty files of a `bdi_writeback` wait for their turn.

use std::collections::VecDeque;

use wbpace_policy::{Nanos, Pages, Pattern};

use crate::file::{File, Kind};
use crate::MIB;

/// The most files of a list that the module looks at.
const LONGEST_WALK: usize = 4096;

/// Streams are queued until they hold this much.
const BATCH: Pages = Pages::from_bytes(4 * MIB);

#[derive(Default)]
pub(crate) struct Lists {
    /// `b_dirty`, the oldest first.
    pub(crate) waiting: VecDeque<usize>,
    /// `b_io`. The first has the turn.
    pub(crate) queued: VecDeque<usize>,
    /// `b_more_io`: those for which a turn was not enough.
    pub(crate) unfinished: VecDeque<usize>,
    /// What is left of the turn, once it has begun.
    pub(crate) turn: Option<Turn>,
}

#[derive(Clone, Copy)]
pub(crate) struct Turn {
    pub(crate) left: Pages,
    /// Whether it takes in all that was dirty at its start.
    pub(crate) is_whole: bool,
}

fn is_older(file: &File, cutoff: Nanos) -> bool {
    file.listed.is_some_and(|since| since <= cutoff)
}

impl Lists {
    pub(crate) fn remove(&mut self, file: usize) {
        if self.queued.front() == Some(&file) {
            self.turn = None;
        }
        for list in [&mut self.waiting, &mut self.queued, &mut self.unfinished] {
            list.retain(|other| *other != file);
        }
    }

    /// The kernel's `queue_io()`: queues what is unfinished, and what was dirty at `cutoff`.
    pub(crate) fn queue_older(&mut self, files: &[File], cutoff: Nanos) {
        let count = (self.waiting).partition_point(|&file| is_older(&files[file], cutoff));
        self.queued.append(&mut self.unfinished);
        self.queued.extend(self.waiting.drain(..count));
    }

    /// Queues a batch of `wanted` streams, with all streams that were dirty at `cutoff`. Returns whether
    /// there were any.
    pub(crate) fn queue_streams(
        &mut self,
        files: &[File],
        cutoff: Nanos,
        wanted: impl Fn(&File) -> bool,
    ) -> bool {
        let mut batch = Pages::ZERO;
        for (list, is_sorted) in [(&mut self.unfinished, false), (&mut self.waiting, true)] {
            let mut at = 0;
            for _ in 0..list.len().min(LONGEST_WALK) {
                let file = &files[list[at]];
                let is_due = is_older(file, cutoff);
                let is_taken = batch < BATCH || is_due;
                if is_taken && file.pattern() == Pattern::Stream && (wanted(file) || is_due) {
                    batch = batch.plus(file.cached.count());
                    self.queued.extend(list.remove(at));
                } else if is_taken || !is_sorted {
                    at += 1;
                } else {
                    break;
                }
            }
        }
        batch > Pages::ZERO
    }

    /// Queues the cached files that were dirty at `cutoff`. Returns whether there were any.
    pub(crate) fn queue_expired(&mut self, files: &[File], cutoff: Nanos) -> bool {
        for list in [&mut self.unfinished, &mut self.waiting] {
            list.retain(|index| {
                let file = &files[*index];
                let is_taken = is_older(file, cutoff) && file.pattern() == Pattern::Cached;
                self.queued.extend(is_taken.then_some(*index));
                !is_taken
            });
        }
        !self.queued.is_empty()
    }

    /// Queues the streams, or else all other files. Returns whether there were any.
    pub(crate) fn queue_turn(&mut self, files: &[File], of_streams: bool) -> bool {
        for list in [&mut self.unfinished, &mut self.waiting] {
            list.retain(|&index| {
                let file = &files[index];
                let is_stream = file.kind == Kind::Regular && file.pattern() == Pattern::Stream;
                if is_stream == of_streams {
                    self.queued.push_back(index);
                }
                is_stream != of_streams
            });
        }
        !self.queued.is_empty()
    }

    /// The pages in the cache of the dirty files that are no streams, as far as the module can tell.
    pub(crate) fn size_of_cached_files(&self, files: &[File]) -> Pages {
        let lists = [&self.queued, &self.unfinished, &self.waiting];
        if lists.iter().any(|list| list.len() > LONGEST_WALK) {
            return Pages::MAX;
        }
        let listed = lists.into_iter().flatten().map(|&file| &files[file]);
        let cached = listed.filter(|file| file.pattern() == Pattern::Cached);
        Pages(cached.map(|file| file.cached.count().0).sum())
    }
}
