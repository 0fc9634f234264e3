// SPDX-License-Identifier: GPL-2.0

//! The lists on which the dirty files of a `bdi_writeback` wait for their turn, and the policy's way to them.

use std::collections::VecDeque;

use wbpace_policy::{
    Choice, Counters, Device, DirtyInode, DirtyList, Flusher, Nanos, Pages, Writeback,
};

use crate::cache::Wb;
use crate::file::File;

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
        let is_older = |file: &usize| files[*file].listed.is_some_and(|since| since <= cutoff);
        let count = self.waiting.partition_point(is_older);
        self.queued.append(&mut self.unfinished);
        self.queued.extend(self.waiting.drain(..count));
    }
}

/// A flusher between two passes.
pub(crate) struct Between<'a> {
    pub(crate) now: Nanos,
    pub(crate) wb: &'a mut Wb,
    pub(crate) device: &'a mut Device,
    pub(crate) files: &'a [File],
}

impl Flusher for Between<'_> {
    fn walk(&mut self, list: DirtyList, mut choose: impl FnMut(&DirtyInode) -> Choice) -> bool {
        let (lists, written) = (&mut self.wb.lists, self.wb.counters.written);
        let mut choose = |file: usize| choose(&self.files[file].inode(self.now, written));
        let list = match list {
            DirtyList::Queued => {
                return lists
                    .queued
                    .iter()
                    .all(|&file| choose(file) != Choice::Stop)
            }
            DirtyList::Unfinished => &mut lists.unfinished,
            DirtyList::Waiting => &mut lists.waiting,
        };
        let mut at = 0;
        while let Some(&file) = list.get(at) {
            match choose(file) {
                Choice::Leave => at += 1,
                Choice::Queue => lists.queued.extend(list.remove(at)),
                Choice::Stop => return false,
            }
        }
        true
    }

    fn exact_counters(&self) -> Counters {
        self.wb.counters
    }

    fn has_request(&self) -> bool {
        false
    }

    fn with_state<T>(&mut self, action: impl FnOnce(&mut Device, &mut Writeback) -> T) -> T {
        action(self.device, &mut self.wb.state)
    }
}
