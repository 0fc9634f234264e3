// SPDX-License-Identifier: GPL-2.0

//! The tasks whose last decision still stands, so that their calls need no lock and write nothing.
//!
//! A task that loses its entry just gets a new decision.

use super::cache::key_of;
use super::words::Table;
use crate::sys::{self, Writeback};
use kernel::prelude::*;
use wbpace_policy::{Decision, Nanos, Pages};

/// Times are kept in units of 2¹⁶ ns, so that centuries fit into an entry.
fn coarse(time: Nanos) -> u64 {
    time.0 >> 16
}

/// A task has one allowance for all devices, so a pass is void once another has been granted.
fn key(wb: &Writeback, allowance: Pages) -> u64 {
    let [task, id] = sys::current_key();
    key_of([task, id, wb.key() as u64, allowance.0])
}

/// When each one ends, by task, `bdi_writeback` and allowance.
pub(crate) struct Passes {
    ends: Table<2048>,
}

impl Passes {
    pub(crate) fn new() -> impl Init<Self> {
        init!(Self { ends <- Table::new() })
    }

    /// Whether the current task has one for `wb`.
    pub(crate) fn admit(&self, wb: &Writeback, allowance: Pages) -> bool {
        (self.ends.get(key(wb, allowance))).is_some_and(|end| coarse(sys::now()) < end)
    }

    /// Gives it the one that goes with a decision of `now`, or none.
    pub(crate) fn grant(&self, wb: &Writeback, now: Nanos, decision: &Decision) {
        let (key, length) = (key(wb, decision.interval), decision.trusted_for());
        if length > Nanos::ZERO {
            self.ends.set(key, coarse(now.plus(length)));
        } else if self.ends.get(key).is_some() {
            self.ends.set(key, 0);
        }
    }
}
