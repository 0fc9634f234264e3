// SPDX-License-Identifier: GPL-2.0

//! A device's watchdog, and what it has caught.

use core::sync::atomic::{AtomicU64, Ordering::Relaxed};
use wbpace_policy::{Regime, Trip, Watchdog};

static TRIPS: AtomicU64 = AtomicU64::new(0);

/// How often any device has been handed to the stock code.
pub(crate) fn trips() -> u64 {
    TRIPS.load(Relaxed)
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Guard {
    pub(crate) watchdog: Watchdog,
    /// Whether the stock code has the device, whatever its policy.
    pub(crate) is_tripped: bool,
    pub(crate) trips: u64,
    /// The policy at the last trip, and what led there.
    pub(crate) last: Option<(Regime, Trip)>,
}

impl Guard {
    /// Hands the device to the stock code. Returns whether it did not have it yet.
    pub(crate) fn trip(&mut self, regime: Regime, trip: Trip) -> bool {
        if core::mem::replace(&mut self.is_tripped, true) {
            return false;
        }
        (self.trips, self.last) = (self.trips.saturating_add(1), Some((regime, trip)));
        TRIPS.fetch_add(1, Relaxed);
        true
    }

    /// Takes it back.
    pub(crate) fn rearm(&mut self) {
        (self.is_tripped, self.watchdog) = Default::default();
    }
}
