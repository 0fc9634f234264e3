// SPDX-License-Identifier: GPL-2.0

//! Records each decision for sysfs and for the watchdog, which detects pauses while the device is idle.

use super::observe::{Observer, Seen};
use crate::state::Record;
use crate::sys::Bdi;
use kernel::prelude::*;
use wbpace_policy::{Decision, Nanos, Regime, Trip};

/// Records `decision`, and hands the device to the stock code if the watchdog trips.
pub(super) fn record(observer: &Observer<'_>, seen: &Seen, decision: &Decision, may_sleep: bool) {
    let sleeps = may_sleep && decision.pause > Nanos::ZERO;
    let trip = {
        let device = &mut *observer.state().device.data.lock();
        device.record.show(&decision.verdict, seen.snapshot.now);
        note(&mut device.record, decision, sleeps);
        let watchdog = &mut device.guard.watchdog;
        let trip = sleeps.then(|| watchdog.note(&seen.snapshot, &device.control, decision));
        (trip.flatten()).filter(|trip| device.guard.trip(seen.regime, *trip))
    };
    if let Some(trip) = trip {
        report(observer.wb().bdi(), seen.regime, &trip);
    }
}

fn note(record: &mut Record, decision: &Decision, sleeps: bool) {
    record.bound = decision.verdict.position.bound;
    record.pos_ratio = decision.verdict.position.pos_ratio;
    record.dirty_ratelimit = decision.verdict.dirty_ratelimit;
    if sleeps {
        record.pauses = record.pauses.saturating_add(1);
        record.paused = record.paused.plus(decision.pause);
    }
}

#[cold]
fn report(bdi: &Bdi, regime: Regime, trip: &Trip) {
    let name = bdi.name();
    let name = name.split(|byte| *byte == 0).next().unwrap_or_default();
    pr_warn!(
        "{}: writers were held for {} ms while the device was idle; the stock code takes over (policy={} bound={} backlog={} limit={})\n",
        core::str::from_utf8(name).unwrap_or("?"),
        trip.held.millis(),
        regime.name(),
        trip.bound.name(),
        trip.backlog.bytes(),
        trip.limit.bytes()
    );
}
