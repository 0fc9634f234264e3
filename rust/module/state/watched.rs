// SPDX-License-Identifier: GPL-2.0

//! Counts the changes, syncs and write errors of each removable device.
//!
//! Tracepoints and kprobes update the counts, so no lock may be taken. Unlike in the other lockless tables, no
//! entry is ever evicted, since `wbpace status` could then report a dirty device as clean.

use super::hash::key_of;
use crate::sys::{self, BdiKey};
use core::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use kernel::prelude::*;
use pin_init::init_array_from_fn;

const SLOTS: usize = 2048;

/// The number of slots that are probed for a device. If all are taken, it is never finished or reported clean.
const CHOICES: usize = 4;

#[derive(Default)]
pub(crate) struct Watch {
    /// A [`BdiKey`], or zero.
    key: AtomicUsize,
    changes: AtomicU64,
    synced: AtomicU64,
    errors: AtomicU64,
}

impl Watch {
    /// A count that grows whenever a program changes what is on the device.
    pub(crate) fn changes(&self) -> u64 {
        self.changes.load(Relaxed)
    }

    /// The value of [`Self::changes`] at the start of the latest sync that user space has reported.
    pub(crate) fn synced(&self) -> u64 {
        self.synced.load(Relaxed)
    }

    /// How often writeback has failed.
    pub(crate) fn errors(&self) -> u64 {
        self.errors.load(Relaxed)
    }

    pub(crate) fn note_change(&self) {
        self.changes.fetch_add(1, Relaxed);
        sys::request_finishing();
    }

    pub(crate) fn note_sync(&self, changes: u64) -> Result {
        if changes > self.changes() {
            return Err(ERANGE);
        }
        self.synced.fetch_max(changes, Relaxed);
        Ok(())
    }

    pub(crate) fn note_error(&self) {
        self.errors.fetch_add(1, Relaxed);
    }
}

pub(crate) struct Watched {
    slots: [Watch; SLOTS],
}

impl Watched {
    pub(super) fn new() -> impl Init<Self> {
        init!(Self {
            slots <- init_array_from_fn(|_| Watch::default()),
        })
    }

    fn choices(&self, key: BdiKey) -> impl Iterator<Item = &Watch> {
        let first = (key_of([key.0 as u64]) >> 32) as usize;
        (0..CHOICES).filter_map(move |step| self.slots.get(first.wrapping_add(step) % SLOTS))
    }

    /// The entry of a device, if that is removable.
    pub(crate) fn get(&self, key: BdiKey) -> Option<&Watch> {
        (self.choices(key)).find(|slot| slot.key.load(Relaxed) == key.0)
    }

    /// Adds or removes a device's entry. The caller holds the lock of that device.
    pub(super) fn set(&self, key: BdiKey, is_removable: bool) {
        let claim = |slot: &&Watch| {
            slot.key
                .compare_exchange(0, key.0, Relaxed, Relaxed)
                .is_ok()
        };
        match (self.get(key), is_removable) {
            (Some(slot), false) => slot.key.store(0, Relaxed),
            (None, true) => {
                if let Some(slot) = self.choices(key).find(claim) {
                    slot.errors.store(0, Relaxed);
                    // Earlier writes are unknown, so the device starts out as changed. The count continues from
                    // the slot's last device, so that an old sync cannot pass for a new one.
                    slot.note_change();
                }
            }
            _ => {}
        }
    }
}
