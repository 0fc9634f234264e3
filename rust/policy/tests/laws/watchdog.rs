// SPDX-License-Identifier: GPL-2.0

//! What the watchdog takes for a fault.

use wbpace_policy::{
    Bound, Counters, Decision, Device, Nanos, Pages, PolicyKind, Snapshot, Survey, Watchdog,
    MAX_PAUSE,
};

use crate::rig::Rig;
use crate::GIB;

/// The time until the watchdog trips under a writer that is held for a minute.
fn trips_after(change: impl Fn(u64, &mut Snapshot, &mut Decision)) -> Option<Nanos> {
    let (mut watchdog, mut device) = (Watchdog::default(), Device::default());
    let start = Rig::cold(PolicyKind::Adaptive, GIB).seen();
    (0..300).find_map(|round| {
        let (mut seen, mut decision) = (start, Decision::default());
        seen.now = start.now.plus(MAX_PAUSE.scaled(round, 1));
        (decision.pause, decision.verdict.position.bound) = (MAX_PAUSE, Bound::Backlog);
        change(round, &mut seen, &mut decision);
        let mut survey = Survey::default();
        survey.add(&seen.wb);
        device.absorb(seen.now, survey);
        let trip = watchdog.note(&seen, &device, &decision);
        trip.map(|_| seen.now.minus(start.now))
    })
}

#[test]
fn writers_held_on_an_idle_device_trip_it() {
    assert_eq!(trips_after(|_, _, _| {}), Some(Nanos::from_millis(5000)));
    let trickle = |round, seen: &mut Snapshot, _: &mut Decision| seen.wb.dirtied = Pages(round);
    assert_eq!(trips_after(trickle), Some(Nanos::from_millis(5000)));
}

#[test]
fn a_wait_for_something_does_not() {
    let dead = Counters {
        writeback: Pages(1),
        ..Counters::default()
    };
    assert_eq!(trips_after(|_, seen, _| seen.wb = dead), None);
    assert_eq!(trips_after(|_, seen, _| seen.wb.flushing = true), None);
    assert_eq!(
        trips_after(|_, _, it| it.verdict.position.bound = Bound::Rule),
        None
    );
    assert_eq!(
        trips_after(|_, seen, _| seen.global.memory.dirty = Pages::MAX),
        None
    );
    assert_eq!(
        trips_after(|round, seen, _| seen.wb.dirtied = Pages(round * 32)),
        None
    );
}
