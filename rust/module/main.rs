// SPDX-License-Identifier: GPL-2.0

//! wbpace replaces `balance_dirty_pages()`.
//!
//! Data flows one way: [`observe`] reads the kernel's counters into a snapshot, `wbpace_policy`
//! decides, and [`throttle`] and [`flusher`] act. Everything outside of [`sys`] is safe code that cannot panic.
//!
//! Locks are taken in this order: the rules' mutex, a bucket of a map, a rule; and a device, a
//! `bdi_writeback`, a set of the groups, a set of the accounts. All but the first are spinlocks that
//! are only taken in process context.

#![deny(unsafe_code)]
#![deny(
    clippy::arithmetic_side_effects,
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod cache;
mod files;
mod flusher;
mod habits;
mod knobs;
mod map;
mod observe;
mod parameters;
mod registry;
mod removable;
mod rules;
mod sample;
mod sys;
mod throttle;

use cache::Cache;
use kernel::prelude::*;
use kernel::static_lock_class;
use wbpace_policy::{Account, Group};

module! {
    type: WbpaceModule,
    name: "wbpace",
    description: "Paces buffered writes to a backlog of seconds on every device",
    license: "GPL v2",
}

/// All of the module's state.
#[pin_data]
struct Wbpace {
    #[pin]
    registry: registry::Registry,
    #[pin]
    rules: rules::Rules,
    habits: habits::Habits,
    #[pin]
    mailbox: removable::Mailbox,
    /// By task and device: room for 16,384, in 1.5 MiB.
    #[pin]
    accounts: Cache<Account, 2048>,
    /// By group and device: room for 4,096.
    #[pin]
    groups: Cache<Group, 512>,
}

struct WbpaceModule {
    _registration: sys::Registration,
}

impl kernel::Module for WbpaceModule {
    fn init(module: &'static ThisModule) -> Result<Self> {
        let state = try_pin_init!(Wbpace {
            registry <- registry::Registry::new(),
            rules <- rules::Rules::new(),
            habits <- habits::Habits::new(),
            mailbox <- removable::Mailbox::new(),
            accounts <- Cache::new(static_lock_class!()),
            groups <- Cache::new(static_lock_class!()),
        });
        let state = KVBox::pin_init(state, GFP_KERNEL)?;
        Ok(Self {
            _registration: sys::Registration::new(module, state)?,
        })
    }
}
