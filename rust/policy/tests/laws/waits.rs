// SPDX-License-Identifier: GPL-2.0

//! A stream beside a task that waits for the device.

use wbpace_policy::Treatment::{All, Burst, Cache, Commits, Off, Removable};
use wbpace_policy::{Nanos, Pages, Pattern, Scope, Waits};

use crate::random::{any, cases};
use crate::rig::Rig;
use crate::treatment::{disk, pour, BURST, FULL};
use crate::{assert_near, MIB};

/// Between the background threshold and the end of free run.
const WRITING: u64 = 250 * MIB;

/// A stream that has seen another task wait so many `times`, every `millis`.
fn beside_waits(mut rig: Rig, millis: u64, times: u64) -> Rig {
    for _ in 0..times {
        pour(&mut rig, BURST);
        rig.wait_every(millis, 1);
    }
    pour(&mut rig, BURST);
    rig
}

fn drain_ms(rig: &mut Rig, backlog: u64) -> u64 {
    pour(rig, backlog);
    rig.write(Pages(1)).verdict.drain_time.millis()
}

#[test]
fn a_stream_is_held_from_where_writeback_starts() {
    let mut rig = beside_waits(disk(), 50, 100);
    assert_eq!(pour(&mut rig, BURST), Burst);
    assert_eq!(pour(&mut rig, WRITING), Commits);
    assert_eq!(pour(&mut rig, MIB), Commits);
    rig.caller.pattern = Pattern::Cached;
    assert_eq!(rig.write(Pages(1)).verdict.treatment, Cache);
}

#[test]
fn the_drain_time_is_half_of_the_time_between_waits_and_at_most_half_of_backlog_ms() {
    for (millis, expected) in [(50, 25), (200, 100), (1000, 450)] {
        let mut rig = beside_waits(disk(), millis, 20_000 / millis);
        assert_near(drain_ms(&mut rig, WRITING), expected, 20);
    }
    let mut rig = beside_waits(disk(), 1000, 1);
    for _ in 0..10 {
        assert_eq!(drain_ms(&mut rig, WRITING), 1000);
        rig.pass(Nanos::SECOND);
    }
}

#[test]
fn a_waiter_is_forgotten_after_half_a_minute() {
    let mut rig = beside_waits(disk(), 50, 100);
    for second in 1..=35 {
        rig.pass(Nanos::SECOND);
        let expected = if second < 30 { Commits } else { Burst };
        assert_eq!(pour(&mut rig, FULL), expected, "{second} s");
    }
}

#[test]
fn only_frequent_waits_count_from_before_a_stream() {
    for (millis, times, pause, expected) in [
        (50, 100, 20, Commits),
        (50, 100, 1000, Burst),
        (1, 3, 20, Burst),
        (5000, 10, 20, Burst),
    ] {
        let mut rig = disk();
        rig.wait_every(millis, times);
        rig.pass(Nanos::from_millis(pause));
        assert_eq!(pour(&mut rig, FULL), expected, "{times} × {millis} ms");
    }
}

#[test]
fn a_streams_own_waits_do_not_count() {
    let mut rig = disk();
    rig.caller.has_waited = true;
    assert_eq!(pour(&mut beside_waits(rig, 50, 100), FULL), Burst);
}

#[test]
fn waits_shorten_another_bound_and_never_lift_it() {
    for (removable, scope) in [
        (true, Scope::Auto),
        (false, Scope::Streams),
        (false, Scope::All),
    ] {
        let mut quiet = disk();
        (quiet.knobs.removable, quiet.knobs.scope) = (removable, scope);
        let limit = |rig: &mut Rig| {
            assert!(pour(rig, FULL).is_timed());
            rig.write(Pages(1)).verdict.device_limit
        };
        let alone = limit(&mut { quiet });
        assert!(limit(&mut beside_waits(quiet, 50, 100)) < alone.scaled(1, 4));
        for millis in [1, 300, 2500] {
            assert!(limit(&mut beside_waits(quiet, millis, 10)) <= alone);
        }
    }
}

#[test]
fn the_other_rows_keep_their_reasons_beside_a_waiter() {
    let mut rig = beside_waits(disk(), 2500, 1);
    rig.knobs.removable = true;
    assert_eq!(pour(&mut rig, MIB), Removable);
    (rig.knobs.scope, rig.caller.pattern) = (Scope::All, Pattern::Cached);
    assert_eq!(pour(&mut rig, MIB), All);
    (rig.knobs.backlog, rig.caller.pattern) = (Nanos::ZERO, Pattern::Stream);
    assert_eq!(pour(&mut rig, FULL), Off);
}

#[test]
fn a_wait_after_the_caller_has_read_the_clock_counts() {
    let mut rig = disk();
    pour(&mut rig, BURST);
    rig.waits = rig.waits.after_wait(rig.now.plus(Nanos::from_millis(2)));
    assert_eq!(pour(&mut rig, FULL), Commits);
}

#[test]
fn the_clock_of_the_record_may_wrap() {
    let mut rig = disk();
    rig.now = Nanos::from_millis((1 << 32) - 2500);
    assert_near(drain_ms(&mut beside_waits(rig, 50, 100), WRITING), 27, 20);
}

#[test]
fn any_record_fits_in_48_bits() {
    cases(2000, |rng| {
        let mut waits = Waits::default();
        for _ in 0..20 {
            waits = waits.after_wait(Nanos(any(rng)));
            assert_eq!(waits.to_bits() >> 48, 0);
            assert_eq!(Waits::from_bits(waits.to_bits()), waits);
        }
    });
}
