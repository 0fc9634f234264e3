// SPDX-License-Identifier: GPL-2.0

//! Telling a database's commits from an editor's saves.

use wbpace_policy::{Nanos, Waits};

use crate::random::{any, cases};

/// The record after `count` waits that are `millis` apart, and the time of the last.
fn after(count: u64, millis: u64) -> (Waits, Nanos) {
    let at = |index| Nanos::from_millis(60_000 + index * millis);
    let waits = (1..=count)
        .map(at)
        .fold(Waits::default(), Waits::after_wait);
    (waits, at(count))
}

fn are_frequent(count: u64, millis: u64) -> bool {
    let (waits, now) = after(count, millis);
    waits.are_frequent(now)
}

#[test]
fn steady_commits_are_noticed_within_seconds() {
    for millis in [1, 10, 100, 250, 500] {
        assert!(are_frequent(2000 / millis, millis), "{millis}");
    }
}

#[test]
fn one_save_is_no_habit_however_often_it_waits() {
    assert!(!are_frequent(0, 0) && !are_frequent(1, 0) && !are_frequent(400, 1));
}

#[test]
fn a_sync_every_few_seconds_is_no_habit() {
    for millis in [2000, 5000, 60_000] {
        assert!(
            (1..50).all(|count| !are_frequent(count, millis)),
            "{millis}"
        );
    }
}

#[test]
fn commits_are_remembered_over_a_gap_and_then_forgotten() {
    let (waits, last) = after(100, 100);
    let later = |millis| waits.are_frequent(last.plus(Nanos::from_millis(millis)));
    assert!(later(2000));
    assert!(!later(5000) && !later(86_400_000));
}

#[test]
fn a_clock_that_was_read_earlier_loses_nothing() {
    let (waits, last) = after(100, 100);
    let earlier = last.minus(Nanos::SECOND);
    assert!(waits.are_frequent(earlier));
    assert_eq!(waits.after_wait(earlier), waits);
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
