// SPDX-License-Identifier: GPL-2.0

//! The tasks whose last decision still stands, so that their calls need no lock and write nothing.
//!
//! A task that loses its entry just gets a new decision.

use super::atomic_table::AtomicTable;
use super::hash::key_of;
use crate::sys::{self, Dirtier, Writeback};
use kernel::prelude::*;
use wbpace_policy::{Decision, Freerun, Nanos, Pages};

/// A task has one allowance for all devices, so a cached free run is void once another has been granted.
fn key(wb: &Writeback, task: &Dirtier, allowance: Pages) -> u64 {
    let [task, id] = task.key();
    key_of([task, id, wb.key() as u64, allowance.0])
}

/// By task, `bdi_writeback` and allowance.
pub(crate) struct FreerunCache {
    entries: AtomicTable<2048>,
}

impl FreerunCache {
    pub(crate) fn new() -> impl Init<Self> {
        init!(Self { entries <- AtomicTable::new() })
    }

    /// Lets `task`, which has dirtied `pages`, go on if it has a cached free run for `wb`. Otherwise returns the
    /// pages that it has dirtied before those, and that are still to be booked.
    pub(crate) fn admit(&self, wb: &Writeback, task: &Dirtier, pages: Pages) -> Result<(), Pages> {
        let allowance = task.allowance();
        let key = key(wb, task, allowance);
        let freerun = Freerun::from_bits(self.entries.get(key).ok_or(Pages::ZERO)?);
        let now = sys::now();
        if freerun.is_valid(now) && !wb.is_exceeded() {
            if pages < allowance {
                // Its pages stay counted in the task.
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

    /// Gives `task` the cached free run that goes with a decision of `now`, if there is one.
    pub(crate) fn grant(&self, wb: &Writeback, task: &Dirtier, now: Nanos, decision: &Decision) {
        if let Some(freerun) = Freerun::after(decision, now) {
            self.entries
                .set(key(wb, task, decision.interval), freerun.to_bits());
        }
    }
}
