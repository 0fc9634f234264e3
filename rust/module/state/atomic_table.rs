// SPDX-License-Identifier: GPL-2.0

//! A lockless hash table, for tracepoints and kprobes.
//!
//! Each entry is one word, and a new key overwrites whatever is in its slot. So a race or a collision loses
//! an entry.

use super::hash::slot_of;
use core::sync::atomic::{AtomicU64, Ordering::Relaxed};
use kernel::prelude::*;
use pin_init::init_array_from_fn;

/// The bits of an entry that hold its value. The other 16 hold the top bits of its key.
const VALUE: u64 = (1 << 48) - 1;

pub(super) struct AtomicTable<const N: usize> {
    words: [AtomicU64; N],
}

impl<const N: usize> AtomicTable<N> {
    pub(super) fn new() -> impl Init<Self> {
        init!(Self {
            words <- init_array_from_fn(|_| AtomicU64::new(0)),
        })
    }

    pub(super) fn get(&self, key: u64) -> Option<u64> {
        let word = slot_of(&self.words, key)?.load(Relaxed);
        (word != 0 && word & !VALUE == key & !VALUE).then_some(word & VALUE)
    }

    /// Replaces the entry of `key`, if there is one.
    pub(super) fn change(&self, key: u64, change: impl FnOnce(u64) -> u64) {
        if let Some(value) = self.get(key) {
            self.set(key, change(value));
        }
    }

    /// Clears the slot of `key`, even if another key occupies it.
    pub(super) fn remove(&self, key: u64) {
        if let Some(word) = slot_of(&self.words, key) {
            word.store(0, Relaxed);
        }
    }

    /// Stores `value`. An unchanged entry is not written, so that its cache line stays shared.
    pub(super) fn set(&self, key: u64, value: u64) {
        let new = (key & !VALUE) | (value & VALUE);
        if let Some(word) = slot_of(&self.words, key).filter(|word| word.load(Relaxed) != new) {
            word.store(new, Relaxed);
        }
    }
}
