// SPDX-License-Identifier: GPL-2.0

//! Devices, writebacks, rules and writers, and the tables that hold them.
//!
//! Locks are taken in this order: the rules' mutex, a bucket of a map, a rule; and a device, a
//! `bdi_writeback`, a set of the groups, the groups' questions; or in place of those two, a set of the terms
//! and one of the accounts. All but the first are spinlocks that are only taken in process context.

mod cache;
mod containers;
pub(crate) mod defaults;
mod groups;
mod guard;
mod habits;
mod hash;
mod ledger;
mod map;
mod passes;
mod registry;
mod removable;
mod rules;
mod sample;
mod settings;
mod stacks;
mod tabs;
mod words;

pub(crate) use groups::Lineage;
pub(crate) use guard::trips;
pub(crate) use habits::Habits;
pub(crate) use ledger::Kind;
pub(crate) use registry::{objects, CgroupReading, DeviceData, Found, Record, WbState};
pub(crate) use rules::{Hold, Standing};
pub(crate) use sample::Sample;
pub(crate) use settings::{global_thresh, Settings};

use kernel::prelude::*;

/// All of the module's state.
#[pin_data]
pub(crate) struct State {
    #[pin]
    pub(crate) registry: registry::Registry,
    #[pin]
    pub(crate) rules: rules::Rules,
    pub(crate) habits: Habits,
    pub(crate) passes: passes::Passes,
    pub(crate) tabs: tabs::Tabs,
    #[pin]
    pub(crate) containers: containers::Containers,
    #[pin]
    pub(crate) stacks: stacks::Mailbox,
    #[pin]
    pub(crate) ledger: ledger::Ledger,
    #[pin]
    pub(crate) groups: groups::Groups,
}

impl State {
    pub(crate) fn new() -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            registry <- registry::Registry::new(),
            rules <- rules::Rules::new(),
            habits <- Habits::new(),
            passes <- passes::Passes::new(),
            tabs <- tabs::Tabs::new(),
            containers <- containers::Containers::new(),
            stacks <- stacks::Mailbox::new(),
            ledger <- ledger::Ledger::new(),
            groups <- groups::Groups::new(),
        })
    }
}
