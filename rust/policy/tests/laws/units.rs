// SPDX-License-Identifier: GPL-2.0

//! The arithmetic is exact, and saturates.

use wbpace_policy::{Fraction, Nanos, Pages, Rate, Ratio, RATELIMIT_CALC_SHIFT};

use crate::random::{any, between, cases, memory, speed};

const SECOND: u64 = 1_000_000_000;

fn exact(a: u64, b: u64, c: u64) -> u64 {
    u64::try_from(u128::from(a) * u128::from(b) / u128::from(c)).unwrap_or(u64::MAX)
}

#[test]
fn scaling_matches_128_bit_arithmetic() {
    cases(200_000, |rng| {
        let (a, b, c) = (any(rng), any(rng), any(rng).max(1));
        assert_eq!(Pages(a).scaled(b, c).0, exact(a, b, c), "{a} * {b} / {c}");
    });
}

#[test]
fn scaling_is_exact_around_powers_of_two() {
    let edges = [1, 31, 32, 33, 63].map(|bit| 1u64 << bit);
    let edges = edges
        .into_iter()
        .flat_map(|edge| [edge - 1, edge, edge + 1]);
    let edges: Vec<u64> = edges.chain([u64::MAX - 1, u64::MAX]).collect();
    for &a in &edges {
        for &b in &edges {
            for &c in &edges {
                assert_eq!(Rate(a).scaled(b, c).0, exact(a, b, c), "{a} * {b} / {c}");
            }
        }
    }
}

#[test]
fn at_no_speed_something_takes_for_ever_and_nothing_takes_no_time() {
    assert_eq!(Rate::ZERO.time_for(1), Nanos::MAX);
    assert_eq!(Rate::ZERO.time_for(0), Nanos::ZERO);
    assert_eq!(Pages(1).per(Nanos::ZERO), Rate::MAX);
    assert_eq!(Pages::ZERO.per(Nanos::ZERO), Rate::ZERO);
}

#[test]
fn sums_and_differences_saturate() {
    assert_eq!(Nanos::MAX.plus(Nanos(1)), Nanos::MAX);
    assert_eq!(Pages(1).minus(Pages(2)), Pages::ZERO);
    assert_eq!(Pages::MAX.bytes(), u64::MAX);
    assert_eq!(Nanos::from_millis(u64::MAX), Nanos::MAX);
}

#[test]
fn the_upper_bound_wins_when_bounds_cross() {
    assert_eq!(Pages(5).within(Pages(1), Pages(9)), Pages(5));
    assert_eq!(Pages(0).within(Pages(1), Pages(9)), Pages(1));
    assert_eq!(Pages(5).within(Pages(9), Pages(1)), Pages(1));
}

#[test]
fn conversions_are_exact_over_the_supported_range() {
    cases(20_000, |rng| {
        let (pages, rate) = (Pages::from_bytes(memory(rng)), Rate(speed(rng)));
        let (bytes, time) = (pages.0 * 4096, between(rng, 1, 3600 * SECOND));
        assert_eq!(rate.time_for(bytes).0, exact(bytes, SECOND, rate.0));
        assert_eq!(pages.per(Nanos(time)).0, exact(bytes, SECOND, time));
        assert_eq!(rate.bytes_in(Nanos(time)), exact(rate.0, time, SECOND));
        assert_eq!(
            rate.pages_in(Nanos(time)).0,
            exact(rate.0, time, SECOND * 4096)
        );
    });
}

#[test]
fn ratios_have_ten_fractional_bits() {
    assert_eq!((RATELIMIT_CALC_SHIFT, Ratio::ONE), (10, Ratio(1024)));
    assert_eq!(Ratio::of(3, 4), Ratio(768));
    assert_eq!(Ratio(512).times(Ratio(512)), Ratio(256));
    cases(10_000, |rng| {
        let (rate, ratio) = (speed(rng), rng.u64(..=32 << 10));
        assert_eq!(Rate(rate).times(Ratio(ratio)).0, (rate * ratio) >> 10);
    });
}

#[test]
fn a_part_is_never_more_than_the_whole() {
    assert_eq!(Pages(9).part(Fraction::new(1, 3)), Pages(3));
    assert_eq!(Pages::MAX.part(Fraction::ALL), Pages::MAX);
    assert_eq!(Pages::MAX.part(Fraction::NONE), Pages::ZERO);
    assert_eq!(Fraction::new(0, 0), Fraction::ALL);
    cases(10_000, |rng| {
        let whole = Pages(any(rng));
        assert!(whole.part(Fraction::new(any(rng), any(rng))) <= whole);
    });
}
