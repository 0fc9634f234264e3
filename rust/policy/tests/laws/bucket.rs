// SPDX-License-Identifier: GPL-2.0

//! Rate limits.

use wbpace_policy::{Bucket, Nanos, Pages, Rate};

use crate::random::{between, cases, speed};
use crate::{assert_near, GIB, KIB, MIB};

const START: Nanos = Nanos::from_millis(3_600_000);

/// The bytes whose writes return within `seconds`, for greedy tasks that always wake `late`.
fn passed(rate: Rate, tasks: usize, seconds: u64, late: Nanos) -> u64 {
    let (mut bucket, pages) = (Bucket::default(), Bucket::interval(rate));
    let end = START.plus(Nanos::SECOND.scaled(seconds, 1));
    let (mut wakeups, mut bytes) = (vec![START; tasks], 0);
    loop {
        let now = wakeups.iter_mut().min().unwrap();
        let until = bucket.book(*now, pages, rate);
        if until > end {
            return bytes;
        }
        *now = if until > *now { until.plus(late) } else { *now };
        bytes += pages.bytes();
    }
}

#[test]
fn the_limit_holds_for_any_number_of_tasks() {
    cases(200, |rng| {
        let (rate, tasks) = (between(rng, 16 * KIB, 100 * GIB), rng.usize(1..=32));
        assert_near(passed(Rate(rate), tasks, 5, Nanos::ZERO), 5 * rate, 15);
        assert_near(passed(Rate(rate), tasks, 20, Nanos::ZERO), 20 * rate, 5);
    });
}

#[test]
fn the_lowest_limit_holds() {
    assert_near(passed(Rate(KIB), 1, 20, Nanos::ZERO), 20 * KIB, 5);
}

#[test]
fn late_wakeups_cost_nothing() {
    let late = Nanos::from_millis(20);
    assert_near(passed(Rate(10 * MIB), 1, 20, late), 200 * MIB, 1);
}

#[test]
fn stops_of_up_to_a_second_are_made_up_for() {
    assert_near(
        passed(Rate(6 * MIB), 3, 100, Nanos::from_millis(900)),
        600 * MIB,
        1,
    );
}

#[test]
fn an_idle_hour_buys_no_burst() {
    let (mut bucket, rate) = (Bucket::default(), Rate(MIB));
    bucket.book(START, Pages(1), rate);
    let later = START.plus(START);
    let wait = bucket
        .book(later, Pages::from_bytes(5 * MIB), rate)
        .minus(later);
    assert_near(wait.millis(), 5000, 5);
}

#[test]
fn a_task_below_the_limit_never_waits() {
    let mut bucket = Bucket::default();
    for step in 0..1000 {
        let now = START.plus(Nanos::from_millis(10 * step));
        assert!(bucket.book(now, Pages(2), Rate(MIB)) <= now);
    }
}

#[test]
fn an_allowance_is_a_page_or_a_short_time() {
    cases(1000, |rng| {
        let rate = Rate(speed(rng));
        let pages = Bucket::interval(rate);
        assert!(pages >= Pages(1));
        assert!(pages == Pages(1) || rate.time_for(pages.bytes()) <= Nanos::from_millis(50));
    });
}

#[test]
fn a_booking_beyond_the_clock_saturates() {
    let mut bucket = Bucket::default();
    assert_eq!(bucket.book(START, Pages::MAX, Rate(KIB)), Nanos::MAX);
    assert_eq!(bucket.book(START, Pages(1), Rate(KIB)), Nanos::MAX);
}
