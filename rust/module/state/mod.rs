// SPDX-License-Identifier: GPL-2.0

//! The state of devices, `bdi_writeback`s, rules and writers, and the tables that hold it.
//!
//! A *rule* is an administrator's rate limit, weight or dirty cap for a process or cgroup. A task's
//! *allowance* is its `nr_dirtied_pause`. To *finish* a removable device is to write it out once programs
//! stop writing to it.
//!
//! There are two lock orders, outermost first:
//!
//! - The mutex of `Rules` or `Stacks`, a `Map` bucket, a rule.
//! - A device, a `bdi_writeback`, a cache set of `Groups`, and then its `questions` or a cache set of
//!   `Accounts`.
//!
//! All but the mutexes are spinlocks that are only taken in process context.

mod accounts;
mod atomic_table;
mod cache;
mod containers;
pub(crate) mod defaults;
mod deferred_charges;
mod freerun_cache;
mod groups;
mod guard;
mod hash;
mod map;
mod registry;
mod rules;
mod sample;
mod set;
mod settings;
mod stacks;
mod sync_times;
mod turns;
mod waits;
mod watched;
mod write_patterns;

pub(crate) use groups::Lineage;
pub(crate) use guard::trips;
pub(crate) use registry::{objects, CgroupReading, DeviceData, Found, Record, Shown, WbState};
pub(crate) use rules::{Booking, Standing};
pub(crate) use sample::Sample;
pub(crate) use settings::{global_thresh, Settings};
pub(crate) use watched::Watch;

use crate::sys::Bdi;
use kernel::prelude::*;

/// All of the module's state.
#[pin_data]
pub(crate) struct State {
    #[pin]
    pub(crate) registry: registry::Registry,
    #[pin]
    pub(crate) rules: rules::Rules,
    pub(crate) write_patterns: write_patterns::WritePatterns,
    pub(crate) waiters: waits::Waiters,
    pub(crate) open_waits: sync_times::OpenWaits,
    pub(crate) short_turns: turns::ShortTurns,
    pub(crate) freerun_cache: freerun_cache::FreerunCache,
    pub(crate) deferred_charges: deferred_charges::DeferredCharges,
    #[pin]
    pub(crate) containers: containers::Containers,
    #[pin]
    pub(crate) stacks: stacks::Stacks,
    #[pin]
    pub(crate) accounts: accounts::Accounts,
    #[pin]
    pub(crate) groups: groups::Groups,
}

impl State {
    pub(crate) fn new() -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            registry <- registry::Registry::new(),
            rules <- rules::Rules::new(),
            write_patterns <- write_patterns::WritePatterns::new(),
            waiters <- waits::Waiters::new(),
            open_waits <- sync_times::OpenWaits::new(),
            short_turns <- turns::ShortTurns::new(),
            freerun_cache <- freerun_cache::FreerunCache::new(),
            deferred_charges <- deferred_charges::DeferredCharges::new(),
            containers <- containers::Containers::new(),
            stacks <- stacks::Stacks::new(),
            accounts <- accounts::Accounts::new(),
            groups <- groups::Groups::new(),
        })
    }

    /// If the current task is returning from `fsync`, `fdatasync` or `syncfs`, adds the call to its device's
    /// histogram.
    pub(crate) fn end_wait(&self) {
        if let Some((bdi, wait)) = self.open_waits.end() {
            if let Some(root) = self.registry.by_key(bdi) {
                root.device.data.lock().sync_waits.add(wait);
            }
        }
    }

    /// Records that a program has changed data or metadata on `bdi`. Callable in any context.
    pub(crate) fn note_change(&self, bdi: &Bdi) {
        self.stacks.note_write(bdi);
        if let Some(watch) = self.registry.watched.get(bdi.key()) {
            watch.note_change();
        }
    }
}
