// SPDX-License-Identifier: GPL-2.0

//! The account of each task with each device, and the terms that stand for each kind of caller.

use super::cache::Cache;
use super::hash::key_of;
use crate::sys::{Dirtier, Writeback};
use kernel::prelude::*;
use kernel::static_lock_class;
use wbpace_policy::{Account, Brief, Call, Nanos, Pattern, Reason, Terms};

/// Callers that get the same verdict, as long as there are no rules.
#[derive(Clone, Copy)]
pub(crate) struct Kind(u64);

impl Kind {
    #[inline]
    pub(crate) fn of(wb: &Writeback, task: &Dirtier, pattern: Pattern) -> Self {
        let traits = (u64::from(task.ioprio()) << 3)
            | (u64::from(task.is_realtime()) << 2)
            | (u64::from(task.is_stacked()) << 1)
            | u64::from(pattern == Pattern::Stream);
        Self(key_of([wb.key() as u64, task.cgroups_key() as u64, traits]))
    }
}

#[derive(Clone, Copy, Default)]
struct Offer {
    /// The serial number of the device.
    device: u64,
    terms: Terms,
}

#[pin_data]
pub(crate) struct Ledger {
    /// By task and device: room for 16,384, in 1.5 MiB.
    #[pin]
    accounts: Cache<Account, 2048>,
    /// By kind: room for 1,024.
    #[pin]
    offers: Cache<Offer, 128>,
}

impl Ledger {
    pub(crate) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            accounts <- Cache::new(static_lock_class!()),
            offers <- Cache::new(static_lock_class!()),
        })
    }

    fn with_account<T>(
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

    /// Runs `decide`, under spinlocks, on the account of `task` with the device of this serial number,
    /// and on the terms of its `kind`.
    pub(crate) fn with<T>(
        &self,
        (task, kind): (&Dirtier, Kind),
        device: u64,
        now: Nanos,
        decide: impl FnOnce(&mut Account, &mut Terms) -> T,
    ) -> T {
        let fresh = |_| Offer::default();
        self.offers.with(kind.0, now, fresh, |offer| {
            // A `bdi_writeback` of another device can have had the address.
            if core::mem::replace(&mut offer.device, device) != device {
                offer.terms = Terms::default();
            }
            self.with_account(task, device, now, |account| {
                decide(account, &mut offer.terms)
            })
        })
    }

    /// Bills `task` on the terms of its `kind`, if they stand for it. `report` runs under a spinlock.
    #[inline(always)]
    pub(crate) fn bill(
        &self,
        (task, kind): (&Dirtier, Kind),
        now: Nanos,
        call: &mut Call,
        report: impl FnOnce(&Brief, &Reason),
    ) -> Option<Brief> {
        self.offers.if_present(kind.0, |Offer { device, terms }| {
            if !terms.stand(now) {
                return None;
            }
            self.with_account(task, *device, now, |account| terms.bill(now, call, account))
                .inspect(|brief| report(brief, terms.reason()))
        })
    }
}
