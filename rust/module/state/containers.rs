// SPDX-License-Identifier: GPL-2.0

//! *Containers*: memory cgroups with a limit that write to a filesystem without cgroup writeback, such as
//! NFS, SMB, FUSE or FAT.
//!
//! The pages are charged to the cgroup, but the `bdi_writeback` is the root's. So the kernel applies no
//! dirty limit to the cgroup, and kills its tasks when it is full of pages that reclaim cannot free.

use super::cache::Cache;
use super::hash::key_of;
use super::sample::{Sample, CAP_AGE};
use crate::sys::Container;
use kernel::prelude::*;
use kernel::static_lock_class;
use wbpace_policy::{Memory, NfsUnstable, Pages, Snapshot};

#[derive(Clone, Copy, Default)]
struct Entry {
    sample: Option<Sample<Memory>>,
    nfs_unstable: NfsUnstable,
}

/// The cached page counts, by cgroup and device. There is room for 1,024.
#[pin_data]
pub(crate) struct Containers {
    #[pin]
    entries: Cache<Entry, 128>,
}

impl Containers {
    pub(crate) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            entries <- Cache::new(static_lock_class!()),
        })
    }

    /// The page counts of `container`, which has just dirtied `pages` on the device with this serial.
    pub(crate) fn memory(
        &self,
        container: &Container,
        device: u64,
        seen: &Snapshot,
        pages: Pages,
        may_sleep: bool,
    ) -> Memory {
        let (key, now) = (key_of([device, container.serial()]), seen.now);
        let kept = self.entries.with(
            key,
            now,
            |_| Entry::default(),
            |entry| {
                let sample = entry.sample.as_mut()?;
                // A caller that may not sleep cannot flush the statistics, so a new reading would be worse.
                let usable =
                    sample.charge(now, pages, CAP_AGE, sample.value.available) || !may_sleep;
                usable.then_some(Memory {
                    dirty: sample.value.dirty.plus(sample.charged),
                    ..sample.value
                })
            },
        );
        kept.unwrap_or_else(|| {
            let counted = container.memory(seen.global.memory, may_sleep);
            self.entries.with(
                key,
                now,
                |_| Entry::default(),
                |entry| {
                    let dirtied = entry.sample.map_or(pages, |sample| sample.charged);
                    let memory = entry.nfs_unstable.correct(counted, dirtied, &seen.wb);
                    entry.sample = Some(Sample::new(memory, now));
                    memory
                },
            )
        })
    }
}
