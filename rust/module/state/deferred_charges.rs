// SPDX-License-Identifier: GPL-2.0

//! Each task's [`DeferredCharge`], which it pays on return to user space, and the device that it last wrote to.
//! Both are tracked only while there are rules.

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

    /// Returns the current task's charge, if it has one.
    pub(crate) fn find(&self) -> Option<DeferredCharge> {
        self.deferred_charges
            .get(key())
            .map(DeferredCharge::from_bits)
    }

    /// Returns the current task's charge, or a new one. A new one ignores `nr_dirtied`, whose pages predate the
    /// rules or were left by exited tasks.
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

    /// Adds a newly dirtied folio to the current task's charge. Takes no lock, because a tracepoint calls it.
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
