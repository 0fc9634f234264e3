// SPDX-License-Identifier: GPL-2.0

//! Each task's account with each device: the pages for which it still owes a pause, or the rate that it has
//! saved.
//!
//! Evicting an account forgives that debt, but gives the task no credit. A debt to a rate limit is kept in
//! the rule.

use super::cache::Cache;
use super::hash::key_of;
use crate::sys::Dirtier;
use kernel::prelude::*;
use kernel::static_lock_class;
use wbpace_policy::{Account, Nanos};

#[pin_data]
pub(crate) struct Accounts {
    /// The key is the task and the device. There is room for 16,384 accounts, in 1.5 MiB.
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
