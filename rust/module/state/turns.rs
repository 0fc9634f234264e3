// SPDX-License-Identifier: GPL-2.0

//! The limit on `nr_to_write` for each flusher whose *turns* are shortened. A turn is the writing of one inode.
//!
//! The limit is chosen in `wb_over_bg_thresh()` for one pass over the inodes, and applied in a tracepoint,
//! where no lock may be taken. A flusher that loses its entry uses the kernel's `nr_to_write` for that
//! pass.

use super::atomic_table::AtomicTable;
use super::hash::key_of;
use crate::sys;
use kernel::prelude::*;
use wbpace_policy::{Nanos, Pages};

/// An entry expires after this long, because nothing would remove it once the livepatch is disabled.
const LIFETIME: Nanos = Nanos::SECOND;

/// Each flusher task's entry holds the start of its pass in milliseconds, above a 16-bit page count.
pub(crate) struct ShortTurns {
    turns: AtomicTable<512>,
}

impl ShortTurns {
    pub(crate) fn new() -> impl Init<Self> {
        init!(Self { turns <- AtomicTable::new() })
    }

    /// Returns the current task's limit in pages, if it has one.
    pub(crate) fn get(&self) -> Option<Pages> {
        let bits = self.turns.get(key_of(sys::current_key()))?;
        let age = (sys::now().millis() as u32).wrapping_sub((bits >> 16) as u32);
        (u64::from(age) < LIFETIME.millis()).then_some(Pages(bits & 0xffff))
    }

    /// Sets or clears the limit for the pass that the current task is about to begin.
    pub(crate) fn set(&self, turn: Option<Pages>) {
        let key = key_of(sys::current_key());
        match turn {
            Some(turn) => (self.turns).set(key, (sys::now().millis() << 16) | turn.0.min(0xffff)),
            None if self.turns.get(key).is_some() => self.turns.remove(key),
            None => {}
        }
    }
}
