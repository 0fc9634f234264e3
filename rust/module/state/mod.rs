// SPDX-License-Identifier: GPL-2.0

//! Devices, writebacks, rules and writers, and the tables that hold them.
//!
//! Locks are taken in this order: the rules' mutex, a bucket of a map, a rule; and a device, a
//! `bdi_writeback`, a set of the groups or of the accounts, the groups' questions. All but the first are spinlocks that
//! are only taken in process context.

mod cache;
mod containers;
pub(crate) mod defaults;
mod groups;
mod guard;
mod habits;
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

pub(crate) use cache::key_of;
pub(crate) use groups::Lineage;
pub(crate) use guard::trips;
pub(crate) use habits::Habits;
pub(crate) use registry::{objects, CgroupReading, DeviceData, Found, Record, WbState};
pub(crate) use rules::{Hold, Standing};
pub(crate) use sample::Sample;
pub(crate) use settings::{global_thresh, Settings};

use cache::Cache;
use kernel::prelude::*;
use kernel::static_lock_class;
use wbpace_policy::Account;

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
    /// By task and device: room for 16,384, in 1.5 MiB.
    #[pin]
    pub(crate) accounts: Cache<Account, 2048>,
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
            accounts <- Cache::new(static_lock_class!()),
            groups <- groups::Groups::new(),
        })
    }
}
