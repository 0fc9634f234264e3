// SPDX-License-Identifier: GPL-2.0

//! Which task last waited for each device in `fsync`, `sync` or the like, and how often tasks do.
//!
//! Kprobes record this, so no lock may be taken. A lost update is harmless, since the next wait is recorded
//! again.

use super::atomic_table::AtomicTable;
use super::hash::key_of;
use crate::sys::{self, Bdi, Dirtier, Wait};
use kernel::prelude::*;
use wbpace_policy::Waits;

/// The key of each table is the bdi's id.
pub(crate) struct Waiters {
    waits: AtomicTable<1024>,
    /// The thread id of the latest task that has waited.
    latest: AtomicTable<1024>,
    syncs: AtomicTable<1024>,
}

impl Waiters {
    pub(crate) fn new() -> impl Init<Self> {
        init!(Self {
            waits <- AtomicTable::new(),
            latest <- AtomicTable::new(),
            syncs <- AtomicTable::new(),
        })
    }

    pub(crate) fn of(&self, bdi: &Bdi) -> Waits {
        Waits::from_bits(self.waits.get(key_of([bdi.id()])).unwrap_or(0))
    }

    /// How often `sync` or `syncfs` has waited for `bdi`. The count wraps.
    pub(crate) fn syncs(&self, bdi: &Bdi) -> u16 {
        self.syncs.get(key_of([bdi.id()])).unwrap_or(0) as u16
    }

    /// Whether the latest wait for `bdi` was that of `task`.
    pub(crate) fn is_latest(&self, bdi: &Bdi, task: &Dirtier) -> bool {
        self.latest.get(key_of([bdi.id()])) == Some(task.identity().0)
    }

    /// Records that the current task waits for `bdi`.
    pub(crate) fn note(&self, bdi: &Bdi, wait: Wait) {
        let (key, [_, thread]) = (key_of([bdi.id()]), sys::current_key());
        if wait == Wait::Filesystem {
            self.syncs.set(key, self.syncs(bdi).wrapping_add(1).into());
        }
        self.latest.set(key, thread);
        self.waits
            .set(key, self.of(bdi).after_wait(sys::now()).to_bits());
    }
}
