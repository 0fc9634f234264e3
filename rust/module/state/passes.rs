// SPDX-License-Identifier: GPL-2.0

//! The tasks whose last decision still stands, so that their calls need no lock and write nothing.
//!
//! A task that loses its entry just gets a new decision.

use super::hash::key_of;
use super::words::Table;
use crate::sys::{self, Dirtier, Writeback};
use kernel::prelude::*;
use wbpace_policy::{Decision, Nanos, Pages, Pass};

/// A task has one allowance for all devices, so a pass is void once another has been granted.
fn key(wb: &Writeback, task: &Dirtier, allowance: Pages) -> u64 {
    let [task, id] = task.key();
    key_of([task, id, wb.key() as u64, allowance.0])
}

/// By task, `bdi_writeback` and allowance.
pub(crate) struct Passes {
    passes: Table<2048>,
}

impl Passes {
    pub(crate) fn new() -> impl Init<Self> {
        init!(Self { passes <- Table::new() })
    }

    /// Lets `task`, which has dirtied `pages`, go on if it has a pass for `wb`. Otherwise returns the
    /// pages that it has dirtied before those, and that are still to be booked.
    pub(crate) fn admit(&self, wb: &Writeback, task: &Dirtier, pages: Pages) -> Result<(), Pages> {
        let allowance = task.allowance();
        let key = key(wb, task, allowance);
        let pass = Pass::from_bits(self.passes.get(key).ok_or(Pages::ZERO)?);
        let now = sys::now();
        if pass.is_valid(now) && !wb.is_exceeded() {
            if pages < allowance {
                // Its pages stay counted in the task.
                return Ok(());
            }
            if let Some(pass) = pass.renewed(pages, allowance) {
                self.passes.set(key, pass.to_bits());
                task.grant(allowance);
                return Ok(());
            }
        }
        self.passes.remove(key);
        Err(pass.unbooked(now))
    }

    /// Gives `task` the pass that goes with a decision of `now`, if there is one.
    pub(crate) fn grant(&self, wb: &Writeback, task: &Dirtier, now: Nanos, decision: &Decision) {
        if let Some(pass) = Pass::after(decision, now) {
            self.passes
                .set(key(wb, task, decision.interval), pass.to_bits());
        }
    }
}
