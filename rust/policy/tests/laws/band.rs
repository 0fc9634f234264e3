// SPDX-License-Identifier: GPL-2.0

//! The position curve is `1 + x³`.

use wbpace_policy::{Band, Pages, Ratio};

use crate::random::{any, cases, memory};

#[test]
fn the_curve_runs_from_two_through_one_to_zero() {
    let band = Band {
        freerun: Pages(1000),
        limit: Pages(2000),
    };
    assert_eq!(band.setpoint(), Pages(1500));
    let points = [
        (0, 2048),
        (1000, 2048),
        (1250, 1152),
        (1500, 1024),
        (1750, 896),
        (2000, 0),
        (9000, 0),
    ];
    for (pages, ratio) in points {
        assert_eq!(band.pos_ratio(Pages(pages)), Ratio(ratio), "at {pages}");
    }
    assert!(band.is_free(Pages(1000)) && !band.is_free(Pages(1001)));
}

#[test]
fn the_curve_is_the_cubic_at_any_size() {
    cases(20_000, |rng| {
        let limit = Pages::from_bytes(memory(rng)).0;
        let freerun = rng.u64(..limit);
        let pages = rng.u64(freerun..=limit);
        let band = Band {
            freerun: Pages(freerun),
            limit: Pages(limit),
        };
        let x = 1.0 - 2.0 * (pages - freerun) as f64 / (limit - freerun) as f64;
        let error = band.pos_ratio(Pages(pages)).0 as f64 - 1024.0 * (1.0 + x.powi(3));
        // Rounding x costs up to three units, and each of the two products one.
        assert!(error.abs() <= 5.0, "{band:?} at {pages}: off by {error}");
    });
}

#[test]
fn the_curve_stays_in_range_and_never_rises() {
    cases(50_000, |rng| {
        let band = Band {
            freerun: Pages(any(rng)),
            limit: Pages(any(rng)),
        };
        let lower = Pages(rng.u64(..=band.limit.0));
        let higher = lower.plus(Pages(any(rng)));
        assert!(band.pos_ratio(lower) <= Ratio::TWO);
        assert!(band.pos_ratio(higher) <= band.pos_ratio(lower), "{band:?}");
    });
}

#[test]
fn a_limit_of_zero_leaves_a_little_room() {
    let band = Band::below(Pages::ZERO);
    assert_eq!(band.limit, Band::LEAST);
    assert!(band.is_free(Pages(1)));
}
