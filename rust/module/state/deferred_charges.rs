// SPDX-License-Identifier: GPL-2.0

//! The [`DeferredCharge`] of each task, and where it has been writing. They are kept only while there are rules.

use super::atomic_table::AtomicTable;
use super::hash::key_of;
use crate::sys::{self, Destination, Dirtier, Dirtying};
use kernel::prelude::*;
use wbpace_policy::DeferredCharge;

pub(crate) struct DeferredCharges {
    deferred_charges: AtomicTable<8192>,
    destinations: AtomicTable<8192>,
}

fn key() -> u64 {
    key_of(sys::current_key())
}

impl DeferredCharges {
    pub(crate) fn new() -> impl Init<Self> {
        init!(Self {
            deferred_charges <- AtomicTable::new(),
            destinations <- AtomicTable::new(),
        })
    }

    /// The running task's, if it has one.
    pub(crate) fn find(&self) -> Option<DeferredCharge> {
        self.deferred_charges
            .get(key())
            .map(DeferredCharge::from_bits)
    }

    /// The running task's, or a new one. What the kernel has counted so far is from before there were rules, or was
    /// left by tasks that have ended.
    pub(crate) fn find_or_open(&self) -> DeferredCharge {
        self.find().unwrap_or_else(DeferredCharge::open)
    }

    pub(crate) fn keep(&self, task: &Dirtier, charge: DeferredCharge) {
        self.deferred_charges.set(key(), charge.to_bits());
        if charge.is_due() {
            task.request_resume();
        }
    }

    /// Where the running task last dirtied a page.
    pub(crate) fn destination(&self) -> Option<Destination> {
        self.destinations.get(key()).map(Destination)
    }

    /// Takes no lock.
    pub(crate) fn dirtied(&self, event: &Dirtying) {
        let mut charge = self.find_or_open();
        if !charge.is_ruled() {
            return;
        }
        charge.note_dirtied(
            event.size(),
            event.uses_up_allowance(),
            event.inode().contention(),
        );
        self.deferred_charges.set(key(), charge.to_bits());
        self.destinations.set(key(), event.destination().0);
        if charge.is_due() {
            event.request_resume();
        }
    }
}
