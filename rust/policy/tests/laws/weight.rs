// SPDX-License-Identifier: GPL-2.0

//! Weights, and what `ionice` means in them.

use wbpace_policy::IoClass::{BestEffort, Idle, Realtime};
use wbpace_policy::Weight;

use crate::assert_near;

#[test]
fn weights_run_from_one_to_ten_thousand() {
    for (value, weight) in [
        (0, 1),
        (1, 1),
        (10_000, 10_000),
        (10_001, 10_000),
        (1 << 32, 10_000),
    ] {
        assert_eq!(Weight::new(value).get(), weight);
    }
}

#[test]
fn an_unranked_task_weighs_a_hundred() {
    assert_eq!(Weight::default().get(), 100);
    assert_eq!(Weight::of_ionice(BestEffort, 4), Weight::default());
}

#[test]
fn each_level_weighs_less_and_four_halve_a_weight() {
    for class in [Realtime, BestEffort] {
        let weights: Vec<u64> = (0..8)
            .map(|level| Weight::of_ionice(class, level).get())
            .collect();
        assert!(weights.windows(2).all(|pair| pair[0] > pair[1]));
        for level in 0..4 {
            assert_near(weights[level + 4] * 2, weights[level], 1);
        }
    }
}

#[test]
fn classes_rank_before_levels() {
    for level in 0..=u8::MAX {
        let idle = Weight::of_ionice(Idle, level);
        assert!(idle.get() > 0 && idle < Weight::of_ionice(BestEffort, 7));
        assert!(Weight::of_ionice(Realtime, level) > Weight::of_ionice(BestEffort, 0));
    }
}
