// SPDX-License-Identifier: GPL-2.0

//! A device's watchdog, which *trips* when writers are paused while the device is idle, and its last trip.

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
    /// Whether the stock code throttles the device, regardless of the policy setting.
    pub(crate) is_tripped: bool,
    pub(crate) trips: u64,
    /// The policy at the last trip, and the figures that caused it.
    pub(crate) last: Option<(Regime, Trip)>,
}

impl Guard {
    /// Hands the device to the stock code. Returns false if the watchdog had already tripped.
    pub(crate) fn trip(&mut self, regime: Regime, trip: Trip) -> bool {
        if core::mem::replace(&mut self.is_tripped, true) {
            return false;
        }
        (self.trips, self.last) = (self.trips.saturating_add(1), Some((regime, trip)));
        TRIPS.fetch_add(1, Relaxed);
        true
    }

    /// Takes the device back from the stock code, and resets the watchdog.
    pub(crate) fn rearm(&mut self) {
        (self.is_tripped, self.watchdog) = Default::default();
    }
}
