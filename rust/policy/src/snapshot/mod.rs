// SPDX-License-Identifier: GPL-2.0

//! What is observed, as plain values.

mod domain;
mod knobs;
mod waits;

pub(crate) use domain::margin;
pub use domain::{follow_limit, Domain, Memory, Setting, Sysctls};
pub use knobs::{Knobs, Portion, Scope, DEFAULT_BACKLOG_MS, PPM};
pub use waits::Waits;

use crate::units::{Nanos, Pages, Rate, Ratio, Weight};
use core::num::NonZeroU16;

/// The counters of a `bdi_writeback`, or their sum over a device.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counters {
    /// Dirty, and not being written yet.
    pub dirty: Pages,
    /// Being written.
    pub writeback: Pages,
    /// Ever dirtied.
    pub dirtied: Pages,
    /// Ever completed.
    pub written: Pages,
    /// Whether a flusher is at work.
    pub flushing: bool,
}

impl Counters {
    /// Dirty or being written.
    pub fn backlog(&self) -> Pages {
        self.dirty.plus(self.writeback)
    }

    /// The pages that have ever left the dirty state, by being submitted or deleted.
    pub(crate) fn cleaned(&self) -> Pages {
        self.dirtied.minus(self.dirty)
    }
}

/// A device's counters, summed over its cgroups.
#[derive(Clone, Copy, Debug, Default)]
pub struct Survey {
    /// The sums.
    pub total: Counters,
    /// How many `bdi_writeback`s the device has.
    pub members: u64,
    /// How many of them have a backlog.
    pub holders: u64,
}

impl Survey {
    /// Adds one `bdi_writeback`.
    pub fn add(&mut self, wb: &Counters) {
        let total = &mut self.total;
        total.dirty = total.dirty.plus(wb.dirty);
        total.writeback = total.writeback.plus(wb.writeback);
        total.dirtied = total.dirtied.plus(wb.dirtied);
        total.written = total.written.plus(wb.written);
        total.flushing |= wb.flushing;
        self.members = self.members.saturating_add(1);
        self.holders = self
            .holders
            .saturating_add((wb.backlog() > Pages::ZERO).into());
    }
}

/// A rule's cap on the backlog of a cgroup.
#[derive(Clone, Copy, Debug)]
pub struct Quota {
    /// The cgroup's backlog on all devices.
    pub backlog: Pages,
    /// The cap.
    pub limit: Pages,
}

impl Quota {
    /// How much of the cap is used.
    pub fn fullness(&self) -> Ratio {
        Ratio::of(self.backlog.0, self.limit.0)
    }
}

/// What a task has written in its life, to files or anything else.
#[derive(Clone, Copy, Debug, Default)]
pub struct Output {
    /// System calls that have returned.
    pub calls: u64,
    /// Their bytes.
    pub bytes: u64,
}

/// How a file is being written.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Pattern {
    /// In order, as a copy or an image is.
    #[default]
    Stream,
    /// Out of order, through a mapping, or without a name. Keeping such pages in the cache saves I/O.
    Cached,
}

/// The task that has dirtied pages. The default is an *ordinary* caller, with normal weights and no limits.
#[derive(Clone, Copy, Debug, Default)]
pub struct Caller {
    /// Its weight within its group.
    pub weight: Weight,
    /// The weight that a rule gives its nearest cgroup.
    pub group_weight: Weight,
    /// The lowest speed to which `io.max` may keep its pages, or zero if that is not known yet.
    pub cap: Option<Rate>,
    /// The `max_dirty` rule whose limit it is nearest to.
    pub quota: Option<Quota>,
    /// The page counts of the memory cgroup that confines it, if the filesystem knows nothing of cgroups.
    pub container: Option<Memory>,
    /// How it is writing, which is the pattern of the file that it wrote last.
    pub pattern: Pattern,
    /// A hash of the file that it wrote last, if that is known.
    pub file: Option<NonZeroU16>,
    /// When it was started, if that is known.
    pub born: Option<Nanos>,
    /// Its writes so far.
    pub output: Output,
    /// Whether the latest wait for the device was its own.
    pub has_waited: bool,
    /// Whether it has a real-time or deadline scheduling policy.
    pub realtime: bool,
    /// Whether it writes on behalf of another device's writeback (`PF_LOCAL_THROTTLE`).
    pub stacked: bool,
}

/// All that a decision depends on, apart from the state kept between decisions.
#[derive(Clone, Copy, Debug)]
pub struct Snapshot {
    /// The monotonic clock.
    pub now: Nanos,
    /// The machine.
    pub global: Domain,
    /// The memory cgroup, unless the `bdi_writeback` is the root cgroup's.
    pub memcg: Option<Domain>,
    /// The `bdi_writeback`.
    pub wb: Counters,
    /// The device's settings.
    pub knobs: Knobs,
    /// How often tasks wait for the device.
    pub waits: Waits,
    /// How many of those waits were in `sync` or `syncfs`. The count wraps.
    pub syncs: u16,
    /// The task.
    pub caller: Caller,
}

impl Snapshot {
    /// Whether the caller passes another device's writeback on to a removable one, as a loop device does. Those pages
    /// have been through a cache already, and the device above takes the caller's speed for its own. So the caller
    /// is held from its first page, in whatever order it writes.
    pub(crate) fn is_relayed(&self) -> bool {
        self.caller.stacked && self.knobs.removable
    }
}
