// SPDX-License-Identifier: GPL-2.0

//! What writers are doing: how each file is written, what each task wrote last, and who waits.
//!
//! This is learnt as folios are dirtied, where no lock may be taken. If an entry is lost, the next few
//! folios bring it back.

use super::hash::key_of;
use super::words::Table;
use crate::sys::{self, Bdi, Dirtier, Dirtying, Inode, InodeKind, Writeback};
use core::num::NonZeroU16;
use kernel::prelude::*;
use wbpace_policy::{
    is_resampled, is_sampled, is_starved, Habit, Nanos, Pages, Pattern, Surroundings, Waits,
};

/// What a task dirtied last.
#[derive(Clone, Copy, Default)]
struct Trail {
    /// Hashes of the file and of its bdi.
    file: u16,
    device: u16,
    is_cached: bool,
    /// It has taken a sample of the file since it came to it.
    has_looked: bool,
    /// It has dirtied a regular file since its last call.
    is_in_files: bool,
    /// It was a hasty stream in its last call.
    is_pouring: bool,
}

impl Trail {
    /// The trail of a task that has come to a regular `file` on `bdi`, and has taken no sample yet.
    fn moved_to(self, file: u16, bdi: &Bdi, habit: Habit) -> Self {
        Self {
            file,
            device: short_hash(bdi.id()),
            is_cached: habit.pattern() == Pattern::Cached,
            has_looked: false,
            is_in_files: true,
            ..self
        }
    }

    fn to_bits(self) -> u64 {
        (u64::from(self.file) << 32)
            | (u64::from(self.device) << 16)
            | (u64::from(self.has_looked) << 3)
            | (u64::from(self.is_cached) << 2)
            | (u64::from(self.is_in_files) << 1)
            | u64::from(self.is_pouring)
    }

    fn from_bits(bits: u64) -> Self {
        Self {
            file: (bits >> 32) as u16,
            device: (bits >> 16) as u16,
            is_cached: bits & 4 != 0,
            has_looked: bits & 8 != 0,
            is_in_files: bits & 2 != 0,
            is_pouring: bits & 1 != 0,
        }
    }
}

fn short_hash(value: u64) -> u16 {
    (key_of([value]) >> 48) as u16
}

pub(crate) struct Habits {
    /// Only files that have been doubted have an entry, so a flood of small files displaces none.
    files: Table<8192>,
    tasks: Table<8192>,
    /// The [`Waits`] of programs for their commits.
    devices: Table<512>,
    /// The [`Waits`] of writeback for readers.
    queues: Table<512>,
    /// The cached pages of the largest stream that each `bdi_writeback` has lost since its last tick.
    deletions: Table<512>,
}

impl Habits {
    pub(crate) fn new() -> impl Init<Self> {
        init!(Self {
            files <- Table::new(),
            tasks <- Table::new(),
            devices <- Table::new(),
            queues <- Table::new(),
            deletions <- Table::new(),
        })
    }

    fn habit(&self, inode: &Inode) -> Habit {
        let bits = self.files.get(key_of(inode.key()));
        Habit::from_bits(bits.unwrap_or(0) as u8)
    }

    /// How a file is being written.
    pub(crate) fn of_file(&self, inode: &Inode) -> Pattern {
        self.habit(inode).pattern()
    }

    fn trail(&self) -> Option<Trail> {
        let bits = self.tasks.get(key_of(sys::current_key()));
        bits.map(Trail::from_bits)
    }

    fn set_trail(&self, trail: Trail) {
        self.tasks.set(key_of(sys::current_key()), trail.to_bits());
    }

    /// How `task` is writing, and a hash of the file that it wrote last. One of which nothing is known is
    /// not taken for a stream.
    #[inline]
    pub(crate) fn of_caller(&self, task: &Dirtier) -> (Pattern, Option<NonZeroU16>) {
        let trail = self.tasks.get(key_of(task.key())).map(Trail::from_bits);
        let pattern = match trail {
            Some(trail) if !trail.is_cached => Pattern::Stream,
            _ => Pattern::Cached,
        };
        (pattern, trail.and_then(|trail| NonZeroU16::new(trail.file)))
    }

    /// Ends the call of `task`, in which it was a hasty stream or not.
    #[inline]
    pub(crate) fn end_call(&self, task: &Dirtier, is_pouring: bool) {
        self.tasks.change(key_of(task.key()), |bits| {
            let trail = Trail {
                is_in_files: false,
                is_pouring,
                ..Trail::from_bits(bits)
            };
            trail.to_bits()
        });
    }

    fn waits(&self, device: u16) -> Waits {
        Waits::from_bits(self.devices.get(key_of([device.into()])).unwrap_or(0))
    }

    /// Whether a program keeps waiting for its own writes to reach `bdi`.
    pub(crate) fn has_commits(&self, bdi: &Bdi, now: Nanos) -> bool {
        self.waits(short_hash(bdi.id())).are_frequent(now)
    }

    fn cuts(&self, bdi: usize) -> Waits {
        Waits::from_bits(self.queues.get(key_of([bdi as u64])).unwrap_or(0))
    }

    /// Whether the block layer keeps holding writeback to `bdi` back for readers.
    pub(crate) fn has_readers(&self, bdi: &Bdi, now: Nanos) -> bool {
        self.cuts(bdi.key()).are_frequent(now)
    }

    /// The cached pages of the largest stream of `wb` that has been deleted with a backlog since the last call.
    pub(crate) fn take_deleted(&self, wb: &Writeback) -> Pages {
        let key = key_of([wb.key() as u64]);
        let size = self.deletions.get(key);
        Pages(size.inspect(|_| self.deletions.remove(key)).unwrap_or(0))
    }

    #[inline(never)]
    fn sample(&self, event: &Dirtying) {
        let (inode, trail) = (event.inode(), self.trail().unwrap_or_default());
        let (kind, file) = (inode.kind(), short_hash(event.mapping_key() as u64));
        let goes_on = trail.file == file && trail.has_looked && !trail.is_cached;
        if kind == InodeKind::Metadata || (goes_on && !is_resampled(event.earlier(), event.size()))
        {
            return;
        }
        let before = self.habit(inode);
        let habit = before.after(event.size(), surroundings(event));
        if habit != before {
            self.files.set(key_of(inode.key()), habit.to_bits().into());
        }
        // A task that writes files is judged by those, and not by the buffers that it dirties on the way.
        if kind == InodeKind::File || !trail.is_in_files {
            self.set_trail(Trail {
                has_looked: true,
                is_in_files: kind == InodeKind::File,
                ..trail.moved_to(file, event.bdi(), habit)
            });
        }
    }

    /// Notes which file a task has begun with. That is no sample, so the file's habit stays.
    #[inline(never)]
    fn begin(&self, event: &Dirtying) {
        let (inode, trail) = (event.inode(), self.trail().unwrap_or_default());
        let file = short_hash(event.mapping_key() as u64);
        if inode.kind() == InodeKind::File && trail.file != file {
            self.set_trail(trail.moved_to(file, event.bdi(), self.habit(inode)));
        }
    }
}

fn surroundings(event: &Dirtying) -> Surroundings {
    let (inode, first) = (event.inode(), event.index());
    let last = first.saturating_add(event.size().0).saturating_sub(1);
    let steps = [1, Surroundings::REACH.0];
    Surroundings {
        has_trail: (steps.iter().filter_map(|step| first.checked_sub(*step)))
            .all(|index| inode.has_had_page(index)),
        has_lead: steps
            .iter()
            .any(|step| inode.has_page(last.saturating_add(*step))),
        is_workspace: inode.is_mapped() || !inode.has_name(),
    }
}

/// What [`sys::Events`] report.
impl Habits {
    /// What a task writes for one commit can fall between two samples, and has to count too. Its file is
    /// clean after the commit before, unless a short command shares it with other writers.
    pub(crate) fn dirtied(&self, event: &Dirtying) {
        if is_sampled(event.earlier(), event.size()) {
            self.sample(event);
        } else if event.is_first_in_file() || event.is_by_newcomer() {
            self.begin(event);
        }
    }

    /// Only a wait for the task's own file is a commit. A `sync` gains from a small backlog, and a
    /// stream's own waits are no reason to let it go.
    pub(crate) fn awaited(&self, mapping: usize) {
        let file = short_hash(mapping as u64);
        if let Some(trail) = self.trail().filter(|t| t.file == file && !t.is_pouring) {
            let waits = self.waits(trail.device).after_wait(sys::now());
            self.devices
                .set(key_of([trail.device.into()]), waits.to_bits());
        }
    }

    /// Only a stream that is deleted before all of it has been written says something of the next one.
    pub(crate) fn evicted(&self, inode: &Inode) {
        if inode.has_backlog() && !inode.has_name() && self.of_file(inode) == Pattern::Stream {
            let key = key_of([inode.writeback_key() as u64]);
            let largest = self.deletions.get(key).unwrap_or(0).max(inode.cached().0);
            self.deletions.set(key, largest);
        }
    }

    pub(crate) fn queue_cut(&self, bdi: usize, halvings: u32) {
        if is_starved(halvings) {
            let cuts = self.cuts(bdi).after_wait(sys::now());
            self.queues.set(key_of([bdi as u64]), cuts.to_bits());
        }
    }
}
