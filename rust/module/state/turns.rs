// SPDX-License-Identifier: GPL-2.0

//! The flushers whose turns at an inode are shortened, and to how many pages.
//!
//! A flusher's pass is chosen in one hook, and its turns begin in a tracepoint, where no lock may be taken.
//! A flusher that loses its entry takes the kernel's turns for one pass.

use super::atomic_table::AtomicTable;
use super::hash::key_of;
use crate::sys;
use kernel::prelude::*;
use wbpace_policy::Pages;

/// By task.
pub(crate) struct ShortTurns {
    turns: AtomicTable<512>,
}

impl ShortTurns {
    pub(crate) fn new() -> impl Init<Self> {
        init!(Self { turns <- AtomicTable::new() })
    }

    /// The turn of the running task.
    pub(crate) fn get(&self) -> Option<Pages> {
        self.turns.get(key_of(sys::current_key())).map(Pages)
    }

    /// Sets it for the pass that the running task is about to begin.
    pub(crate) fn set(&self, turn: Option<Pages>) {
        let key = key_of(sys::current_key());
        match turn {
            Some(turn) => self.turns.set(key, turn.0),
            None if self.get().is_some() => self.turns.remove(key),
            None => {}
        }
    }
}
