// SPDX-License-Identifier: GPL-2.0

//! Tells streams from other writing: tracks how each file is written, and which file each task wrote last.
//!
//! The `writeback_dirty_folio` tracepoint samples folios for this, so no lock may be taken. If an entry is
//! lost, the next few samples rebuild it.

use super::atomic_table::AtomicTable;
use super::hash::key_of;
use super::watched::Watched;
use crate::sys::{self, Dirtier, Dirtying, Inode};
use core::num::NonZeroU16;
use kernel::prelude::*;
use wbpace_policy::{
    is_resampled, is_sampled, InodeKind, Pattern, Run, Surroundings, WriteHistory,
};

/// What a task dirtied last.
#[derive(Clone, Copy, Default)]
struct Trail {
    /// A hash of the file.
    file: u16,
    run: Run,
    is_cached: bool,
    /// The task has had a folio sampled since it switched to this file.
    has_looked: bool,
    /// The task has dirtied a regular file since its last call to the throttle.
    is_in_files: bool,
}

const _: () = assert!(Run::BITS <= 29);

impl Trail {
    /// Returns the trail of a task that has just switched to the regular `file`, with no sample yet.
    fn at(file: u16, history: WriteHistory) -> Self {
        Self {
            file,
            is_cached: history.pattern() == Pattern::Cached,
            is_in_files: true,
            ..Self::default()
        }
    }

    fn to_bits(self) -> u64 {
        (u64::from(self.file) << 32)
            | (self.run.to_bits() << 3)
            | (u64::from(self.has_looked) << 2)
            | (u64::from(self.is_cached) << 1)
            | u64::from(self.is_in_files)
    }

    fn from_bits(bits: u64) -> Self {
        Self {
            file: (bits >> 32) as u16,
            run: Run::from_bits(bits >> 3),
            has_looked: bits & 4 != 0,
            is_cached: bits & 2 != 0,
            is_in_files: bits & 1 != 0,
        }
    }
}

fn short_hash(value: u64) -> u16 {
    (key_of([value]) >> 48) as u16
}

pub(crate) struct WritePatterns {
    /// A file gets an entry only once a sample suggests that it is no stream, so a flood of small files
    /// evicts nothing.
    files: AtomicTable<8192>,
    tasks: AtomicTable<8192>,
}

impl WritePatterns {
    pub(crate) fn new() -> impl Init<Self> {
        init!(Self {
            files <- AtomicTable::new(),
            tasks <- AtomicTable::new(),
        })
    }

    fn history(&self, inode: &Inode) -> WriteHistory {
        let bits = self.files.get(key_of(inode.key()));
        WriteHistory::from_bits(bits.unwrap_or(0) as u8)
    }

    /// How a file is being written.
    pub(crate) fn of_file(&self, inode: &Inode) -> Pattern {
        self.history(inode).pattern()
    }

    fn trail(&self) -> Option<Trail> {
        let bits = self.tasks.get(key_of(sys::current_key()));
        bits.map(Trail::from_bits)
    }

    fn set_trail(&self, trail: Trail) {
        self.tasks.set(key_of(sys::current_key()), trail.to_bits());
    }

    /// Returns how `task` is writing, and a hash of the file that it wrote last. An unknown task does not
    /// count as writing a stream.
    #[inline]
    pub(crate) fn of_caller(&self, task: &Dirtier) -> (Pattern, Option<NonZeroU16>) {
        let trail = self.tasks.get(key_of(task.key())).map(Trail::from_bits);
        let pattern = match trail {
            Some(trail) if !trail.is_cached => Pattern::Stream,
            _ => Pattern::Cached,
        };
        (pattern, trail.and_then(|trail| NonZeroU16::new(trail.file)))
    }

    /// Clears [`Trail::is_in_files`] at the end of the task's call to the throttle.
    pub(crate) fn end_call(&self, task: &Dirtier) {
        self.tasks.change(key_of(task.key()), |bits| {
            let trail = Trail {
                is_in_files: false,
                ..Trail::from_bits(bits)
            };
            trail.to_bits()
        });
    }

    /// Handles a folio that is being dirtied. A small write can fall between two samples, so the first
    /// dirty folio of a file or of a new task also records the task's file. Returns false if the folio was
    /// skipped.
    pub(crate) fn dirtied(&self, event: &Dirtying, removable: &Watched) -> bool {
        if is_sampled(event.earlier(), event.size()) {
            self.sample(event, removable);
        } else if event.is_first_in_file() || event.is_by_newcomer() {
            self.begin(event);
        } else {
            return false;
        }
        true
    }

    #[inline(never)]
    fn sample(&self, event: &Dirtying, removable: &Watched) {
        let (inode, trail) = (event.inode(), self.trail().unwrap_or_default());
        let (kind, file) = (inode.kind(), short_hash(event.mapping_key() as u64));
        let goes_on = trail.file == file && trail.has_looked && !trail.is_cached;
        if kind == InodeKind::Metadata || (goes_on && !is_resampled(event.earlier(), event.size()))
        {
            return;
        }
        let before = self.history(inode);
        let run = if trail.file == file {
            trail.run
        } else {
            Run::NONE
        };
        let run = run.after(event.index(), event.size());
        // A loop device's writes to a removable disk have been cached once already, so they count as sequential.
        let is_relayed = event.is_by_stacked_task() && removable.get(event.bdi().key()).is_some();
        let around = surroundings(event, if is_relayed { Run::LONG } else { run });
        let history = before.after(event.size(), around);
        if history != before {
            self.files
                .set(key_of(inode.key()), history.to_bits().into());
        }
        // A task is classified by the regular files that it writes, not by the metadata buffers that those
        // writes dirty.
        if kind == InodeKind::File || !trail.is_in_files {
            self.set_trail(Trail {
                run,
                has_looked: true,
                is_in_files: kind == InodeKind::File,
                ..Trail::at(file, history)
            });
        }
    }

    /// Records that the task has switched to this file. The folio is not a sample, so the file's history is
    /// unchanged.
    #[inline(never)]
    fn begin(&self, event: &Dirtying) {
        let (inode, trail) = (event.inode(), self.trail().unwrap_or_default());
        let file = short_hash(event.mapping_key() as u64);
        if inode.kind() == InodeKind::File && trail.file != file {
            self.set_trail(Trail::at(file, self.history(inode)));
        }
    }
}

fn surroundings(event: &Dirtying, run: Run) -> Surroundings {
    let (inode, first) = (event.inode(), event.index());
    let last = first.saturating_add(event.size().0).saturating_sub(1);
    let steps = [1, Surroundings::REACH.0];
    Surroundings {
        has_trail: (steps.iter().filter_map(|step| first.checked_sub(*step)))
            .all(|index| inode.has_had_page(index)),
        has_lead: steps
            .iter()
            .any(|step| inode.has_page(last.saturating_add(*step))),
        run,
        is_workspace: inode.is_mapped() || !inode.has_name(),
    }
}
