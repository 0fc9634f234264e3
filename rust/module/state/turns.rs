// SPDX-License-Identifier: GPL-2.0

//! The flushers whose turns at an inode are shortened, and to how many pages.
//!
//! A flusher's pass is chosen in one hook, and its turns begin in a tracepoint, where no lock may be taken.
//! A flusher that loses its entry takes the kernel's turns for one pass.

use super::atomic_table::AtomicTable;
use super::hash::key_of;
use crate::sys;
use kernel::prelude::*;
use wbpace_policy::{Nanos, Pages};

/// An entry is void after this long. Once the livepatch is disabled, nothing else would remove it.
const LIFETIME: Nanos = Nanos::SECOND;

/// By task: the millisecond at which its pass began, and 16 bits of pages.
pub(crate) struct ShortTurns {
    turns: AtomicTable<512>,
}

impl ShortTurns {
    pub(crate) fn new() -> impl Init<Self> {
        init!(Self { turns <- AtomicTable::new() })
    }

    /// The turn of the running task.
    pub(crate) fn get(&self) -> Option<Pages> {
        let bits = self.turns.get(key_of(sys::current_key()))?;
        let age = (sys::now().millis() as u32).wrapping_sub((bits >> 16) as u32);
        (u64::from(age) < LIFETIME.millis()).then_some(Pages(bits & 0xffff))
    }

    /// Sets it for the pass that the running task is about to begin.
    pub(crate) fn set(&self, turn: Option<Pages>) {
        let key = key_of(sys::current_key());
        match turn {
            Some(turn) => (self.turns).set(key, (sys::now().millis() << 16) | turn.0.min(0xffff)),
            None if self.turns.get(key).is_some() => self.turns.remove(key),
            None => {}
        }
    }
}
