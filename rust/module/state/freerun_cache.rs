// SPDX-License-Identifier: GPL-2.0

//! Caches a decision for free run for up to 20 ms, so that the task's next calls take no lock and write at most
//! its own entry. With many CPUs, the kernel calls the throttle every 16 pages.
//!
//! The cache is bypassed while there are rules. A task that loses its entry just gets a new decision.

use super::atomic_table::AtomicTable;
use super::hash::key_of;
use crate::sys::{self, Dirtier, Writeback};
use kernel::prelude::*;
use wbpace_policy::{Decision, Freerun, Nanos, Pages};

/// A task has one allowance for all devices. It is part of the key, so that a different one invalidates the entry.
fn key(wb: &Writeback, task: &Dirtier, allowance: Pages) -> u64 {
    let [task, id] = task.key();
    key_of([task, id, wb.key() as u64, allowance.0])
}

/// The cached decisions, by task, `bdi_writeback` and allowance.
pub(crate) struct FreerunCache {
    entries: AtomicTable<2048>,
}

impl FreerunCache {
    pub(crate) fn new() -> impl Init<Self> {
        init!(Self { entries <- AtomicTable::new() })
    }

    /// Lets `task`, which has dirtied `pages`, continue if it has a cached free run for `wb`. Otherwise the
    /// error holds the pages that it dirtied earlier under the cached decision and has not been charged for.
    pub(crate) fn admit(&self, wb: &Writeback, task: &Dirtier, pages: Pages) -> Result<(), Pages> {
        let allowance = task.allowance();
        let key = key(wb, task, allowance);
        let freerun = Freerun::from_bits(self.entries.get(key).ok_or(Pages::ZERO)?);
        let now = sys::now();
        if freerun.is_valid(now) && !wb.is_exceeded() {
            if pages < allowance {
                // The pages stay in `nr_dirtied`, so a later call sees them.
                return Ok(());
            }
            if let Some(freerun) = freerun.renewed(pages, allowance) {
                self.entries.set(key, freerun.to_bits());
                task.grant(allowance);
                return Ok(());
            }
        }
        self.entries.remove(key);
        Err(freerun.unbooked(now))
    }

    /// Caches `decision` for `task`, if it grants free run.
    pub(crate) fn grant(&self, wb: &Writeback, task: &Dirtier, now: Nanos, decision: &Decision) {
        if let Some(freerun) = Freerun::after(decision, now) {
            self.entries
                .set(key(wb, task, decision.interval), freerun.to_bits());
        }
    }
}
