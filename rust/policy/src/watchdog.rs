// SPDX-License-Identifier: GPL-2.0

//! Detects a control law that pauses writers for no reason.
//!
//! A pause is there to let the device catch up. So it is a fault if writers are paused for seconds and make
//! almost no progress, while the device is idle at each of their calls. A dead or slow device has pages in
//! flight or a flusher at work, and so never trips the watchdog.
//!
//! The watchdog relies only on the kernel's counters and the pauses, because whatever a law has computed
//! may be wrong.

use crate::laws::Bound;
use crate::pacer::Decision;
use crate::snapshot::{Memory, Snapshot};
use crate::state::Device;
use crate::tuning::{WATCHDOG_GAP, WATCHDOG_PATIENCE, WATCHDOG_PROGRESS};
use crate::units::{Nanos, Pages};

/// What led to handing a device to the stock code.
#[derive(Clone, Copy, Debug, Default)]
pub struct Trip {
    /// How long writers had been paused.
    pub held: Nanos,
    /// The limit that the law gave as its reason.
    pub bound: Bound,
    /// The device's backlog.
    pub backlog: Pages,
    /// The backlog that the law allowed it.
    pub limit: Pages,
}

/// Watches one device.
#[derive(Clone, Copy, Debug, Default)]
pub struct Watchdog {
    /// The time in which at least one writer was asleep, and when the last of those wakes.
    held: Nanos,
    until: Nanos,
    /// The device's count of dirtied pages when the watchdog last started over.
    dirtied: Pages,
}

impl Watchdog {
    /// Records a pause that is about to begin, and returns a [`Trip`] if the law is at fault.
    pub fn note(&mut self, seen: &Snapshot, device: &Device, decision: &Decision) -> Option<Trip> {
        let (total, bound) = (&device.survey.total, decision.verdict.position.bound);
        if bound == Bound::Rule {
            return None;
        }
        let is_busy = [total, &seen.wb]
            .iter()
            .any(|counters| counters.flushing || counters.writeback > Pages::ZERO);
        let has_moved =
            total.dirtied.minus(self.dirtied) > WATCHDOG_PROGRESS || total.dirtied < self.dirtied;
        if is_busy
            || has_moved
            || waits_for_others(seen)
            || seen.now > self.until.plus(WATCHDOG_GAP)
        {
            *self = Self {
                held: Nanos::ZERO,
                until: seen.now,
                dirtied: total.dirtied,
            };
        }
        let trip = (self.held >= WATCHDOG_PATIENCE).then_some(Trip {
            held: self.held,
            bound,
            backlog: total.backlog(),
            limit: decision.verdict.device_limit,
        });
        let until = seen.now.plus(decision.pause).max(self.until);
        self.held = self.held.plus(until.minus(self.until.max(seen.now)));
        self.until = until;
        trip
    }
}

/// Whether the writer may be waiting for another device's pages: the machine is over its limit, or the
/// writer's cgroup has a large backlog elsewhere. The stock code would pause the writer for those too.
fn waits_for_others(seen: &Snapshot) -> bool {
    let elsewhere = |memory: Memory| memory.backlog().minus(seen.wb.backlog());
    seen.global.memory.backlog() > seen.global.thresh
        || (seen.memcg).is_some_and(|memcg| elsewhere(memcg.memory) > memcg.background)
        || (seen.caller.container).is_some_and(|all| elsewhere(all) > all.available.scaled(1, 2))
}
