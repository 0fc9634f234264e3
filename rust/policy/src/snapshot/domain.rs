// SPDX-License-Identifier: GPL-2.0

//! The limits that `vm.dirty_*` puts on the machine and on a memory cgroup.
//!
//! Users expect the same limits as in the stock kernel, so each item names the function of
//! `mm/page-writeback.c` that it must agree with.

use crate::units::{Fraction, Nanos, Pages, PAGE_SIZE, TICK};

/// One pair of sysctls, of which the bytes win unless they are zero.
#[derive(Clone, Copy, Debug, Default)]
pub struct Setting {
    /// `vm.dirty_bytes` or `vm.dirty_background_bytes`.
    pub bytes: u64,
    /// `vm.dirty_ratio` or `vm.dirty_background_ratio`.
    pub percent: u64,
}

impl Setting {
    /// A cgroup gets the same part of its memory as the machine does of all memory. Must agree with
    /// `domain_dirty_limits()`.
    fn resolve(self, available: Pages, machine: Pages) -> Pages {
        if self.bytes == 0 {
            return available.part(Fraction::new(self.percent, 100));
        }
        Pages(self.bytes.div_ceil(PAGE_SIZE)).part(Fraction::new(available.0, machine.0))
    }
}

/// The four sysctls that size the limits. The other two time periodic writeback, which stays the kernel's.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sysctls {
    /// The dirty limit.
    pub dirty: Setting,
    /// The background threshold.
    pub background: Setting,
}

/// The page counts of the machine or of a memory cgroup.
#[derive(Clone, Copy, Debug, Default)]
pub struct Memory {
    /// What could hold dirty pages: free memory and the page cache, as in `global_dirtyable_memory()`.
    pub available: Pages,
    /// Dirty, and not being written yet.
    pub dirty: Pages,
    /// Being written.
    pub writeback: Pages,
}

impl Memory {
    /// A cgroup with `file` pages of cache and `headroom` under its limits. It can grow only into
    /// pages of the machine that are clean and not its own already. Must agree with `mdtc_calc_avail()`.
    pub fn of_cgroup(
        machine: Self,
        file: Pages,
        headroom: Pages,
        dirty: Pages,
        writeback: Pages,
    ) -> Self {
        let own_clean = file.minus(dirty.plus(writeback));
        let other_clean = machine.available.minus(machine.backlog()).minus(own_clean);
        Self {
            available: file.plus(headroom.min(other_clean)),
            dirty,
            writeback,
        }
    }

    /// Dirty or being written.
    pub fn backlog(self) -> Pages {
        self.dirty.plus(self.writeback)
    }
}

/// The machine or a memory cgroup, with its limits.
#[derive(Clone, Copy, Debug)]
pub struct Domain {
    /// Its page counts.
    pub memory: Memory,
    /// Above this many dirty pages, background writeback runs.
    pub background: Pages,
    /// The dirty limit.
    pub thresh: Pages,
    /// `thresh`, or more while the backlog follows a limit that has dropped.
    pub hard_limit: Pages,
    /// The part of the domain's recent completions that the `bdi_writeback` at hand made.
    pub completions: Fraction,
}

impl Domain {
    /// Applies `sysctls` to `memory`. `machine` is the available memory of the machine, and
    /// `dirty_limit` the last result of [`follow_limit`]. Must agree with `domain_dirty_limits()` and
    /// `hard_dirty_limit()`.
    pub fn new(
        sysctls: Sysctls,
        memory: Memory,
        machine: Pages,
        dirty_limit: Pages,
        completions: Fraction,
    ) -> Self {
        let thresh = sysctls.dirty.resolve(memory.available, machine);
        let background = sysctls.background.resolve(memory.available, machine);
        Self {
            memory,
            background: if background < thresh {
                background
            } else {
                thresh.scaled(1, 2)
            },
            thresh,
            hard_limit: thresh.max(dirty_limit),
            completions,
        }
    }

    /// The domain as a real-time task sees it.
    pub(crate) fn with_margin(self) -> Self {
        let thresh = margin(self.thresh);
        Self {
            background: margin(self.background),
            thresh,
            hard_limit: self.hard_limit.max(thresh),
            ..self
        }
    }

    /// Whether background writeback is due, as in the first test of `domain_over_bg_thresh()`.
    pub fn over_background(&self) -> bool {
        self.memory.dirty > self.background
    }
}

/// A limit with the quarter on top that real-time tasks get in `domain_dirty_limits()`.
pub(crate) fn margin(limit: Pages) -> Pages {
    limit.scaled(5, 4)
}

/// The domain's next `dirty_limit`, `elapsed` after the last.
///
/// It follows the threshold up at once. It follows down over seconds, and never below the backlog, so
/// that a program which takes much memory at once does not stop every writer. The stock code carries on
/// from the result, so it must keep the shape of `update_dirty_limit()`.
pub fn follow_limit(domain: &Domain, elapsed: Nanos) -> Pages {
    const DESCENT: Nanos = Nanos(TICK.0 * 32);
    let goal = domain.thresh.max(domain.memory.backlog());
    let step = domain
        .hard_limit
        .minus(goal)
        .part(Fraction::new(elapsed.0, DESCENT.0));
    domain.hard_limit.minus(step)
}
