// SPDX-License-Identifier: GPL-2.0

//! The account of each task with each device.

use super::cache::Cache;
use super::hash::key_of;
use crate::sys::Dirtier;
use kernel::prelude::*;
use kernel::static_lock_class;
use wbpace_policy::{Account, Nanos};

#[pin_data]
pub(crate) struct Accounts {
    /// By task and device: room for 16,384, in 1.5 MiB.
    #[pin]
    accounts: Cache<Account, 2048>,
}

impl Accounts {
    pub(crate) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            accounts <- Cache::new(static_lock_class!()),
        })
    }

    /// Runs `action`, under a spinlock, on the account of `task` with the device of this serial number.
    pub(crate) fn with<T>(
        &self,
        task: &Dirtier,
        device: u64,
        now: Nanos,
        action: impl FnOnce(&mut Account) -> T,
    ) -> T {
        let (id, born) = task.identity();
        let fresh = |lost| Account::in_place_of(born, lost, now);
        (self.accounts).with(key_of([device, id, born.0]), now, fresh, action)
    }
}
