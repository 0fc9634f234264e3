// SPDX-License-Identifier: GPL-2.0

//! What each policy says at a given backlog.

use wbpace_policy::PolicyKind::{self, Adaptive, Classic, Threshold};
use wbpace_policy::{Bound, Fraction, Nanos, Pages, Portion, Rate, Ratio};

use crate::random::{between, cases, memory, scramble_treatment, speed};
use crate::rig::Rig;
use crate::{assert_near, GIB, MIB, TIB};

/// Memory that gives thresholds of 200 and 400 MiB.
const MEMORY: u64 = 2000 * MIB;

/// A device so fast that no time bound comes before the limits of [`MEMORY`].
fn fast(policy: PolicyKind) -> Rig {
    Rig::new(policy, MEMORY, GIB)
}

#[test]
fn a_larger_backlog_never_gives_a_higher_rate() {
    cases(3000, |rng| {
        let (memory, speed) = (memory(rng), speed(rng));
        for policy in PolicyKind::ALL {
            let mut rig = Rig::new(policy, memory, speed);
            rig.knobs.strict = rng.bool();
            scramble_treatment(&mut rig, rng);
            rig.completions = Fraction::new(rng.u64(..=100), 100);
            rig.memcg = rng
                .bool()
                .then(|| Pages::from_bytes(between(rng, 4 * MIB, memory)));
            if rng.bool() {
                rig.knobs.max = Portion::Bytes(between(rng, MIB, memory));
            }
            let top = rig.at(0).position.band.limit.bytes() * 9 / 8;
            let rates: Vec<Rate> = (0..=64).map(|step| rig.rate_at(top * step / 64)).collect();
            assert!(rates.iter().rev().is_sorted(), "{rates:?} {rig:?}");
        }
    });
}

#[test]
fn a_clean_machine_runs_free_and_a_full_one_stops() {
    cases(3000, |rng| {
        let (memory, speed) = (memory(rng), speed(rng));
        for policy in PolicyKind::ALL {
            let mut rig = Rig::new(policy, memory, speed);
            scramble_treatment(&mut rig, rng);
            assert_eq!(rig.rate_at(0), Rate::MAX, "{rig:?}");
            assert_eq!(rig.rate_at(memory / 5), Rate::ZERO, "{rig:?}");
            assert!(rig.at(0).device_limit.bytes() <= memory / 5);
        }
    });
}

#[test]
fn a_memory_cgroup_stops_at_its_own_limit() {
    for policy in PolicyKind::ALL {
        let mut rig = fast(policy);
        rig.memcg = Some(Pages::from_bytes(100 * MIB));
        assert_eq!(rig.rate_at(5 * MIB), Rate::MAX);
        assert_eq!(rig.rate_at(20 * MIB), Rate::ZERO);
        assert_eq!(rig.at(20 * MIB).position.bound, Bound::Cgroup);
        assert!(rig.flushes_at(11 * MIB));
    }
}

#[test]
fn a_limit_of_zero_stops_a_writer_only_until_its_pages_are_written() {
    for policy in PolicyKind::ALL {
        for zero in [
            |rig: &mut Rig| rig.sysctls = Default::default(),
            |rig: &mut Rig| rig.available = Pages::ZERO,
            |rig: &mut Rig| rig.memcg = Some(Pages::ZERO),
            |rig: &mut Rig| (rig.knobs.max, rig.knobs.strict) = (Portion::Ratio(0), true),
        ] {
            let mut rig = fast(policy);
            zero(&mut rig);
            assert_eq!(rig.rate_at(MIB), Rate::ZERO, "{rig:?}");
            assert!(rig.at(MIB).flush.wake && rig.flushes_at(MIB), "{rig:?}");
            assert!(rig.rate_at(0) > Rate::ZERO, "{rig:?}");
        }
    }
}

#[test]
fn a_clean_device_can_write_when_others_have_filled_the_machine() {
    for policy in PolicyKind::ALL {
        let mut rig = fast(policy);
        (rig.others, rig.completions) = (Pages::from_bytes(500 * MIB), Fraction::NONE);
        assert!(rig.rate_at(4096) > Rate::ZERO, "{policy:?}");
    }
}

#[test]
fn writeback_runs_above_the_background_threshold() {
    for policy in PolicyKind::ALL {
        let mut rig = fast(policy);
        assert!(!rig.flushes_at(0) && !rig.flushes_at(100 * MIB));
        assert!(rig.flushes_at(201 * MIB) && rig.at(201 * MIB).flush.wake);
    }
}

#[test]
fn a_strict_maximum_holds_on_a_clean_machine() {
    for policy in PolicyKind::ALL {
        for max in [Portion::Bytes(40 * MIB), Portion::Ratio(100_000)] {
            let mut rig = fast(policy);
            (rig.knobs.max, rig.knobs.strict) = (max, true);
            assert_eq!(rig.rate_at(10 * MIB), Rate::MAX);
            assert_eq!(rig.rate_at(40 * MIB), Rate::ZERO);
            let verdict = rig.at(40 * MIB);
            assert_eq!(verdict.position.bound, Bound::Max);
            assert_eq!(verdict.device_limit.bytes(), 40 * MIB);
        }
    }
}

#[test]
fn only_adaptive_is_strict_without_strict_limit() {
    for (policy, rate) in [
        (Adaptive, Rate::ZERO),
        (Classic, Rate::MAX),
        (Threshold, Rate::MAX),
    ] {
        let mut rig = fast(policy);
        rig.knobs.max = Portion::Bytes(40 * MIB);
        assert_eq!(rig.rate_at(50 * MIB), rate, "{policy:?}");
    }
}

#[test]
fn a_maximum_above_the_dirty_limit_does_not_lift_it() {
    for policy in PolicyKind::ALL {
        let mut rig = fast(policy);
        (rig.knobs.min, rig.knobs.max) = (Portion::Bytes(GIB), Portion::Bytes(TIB));
        assert_eq!(rig.rate_at(400 * MIB), Rate::ZERO, "{policy:?}");
    }
}

#[test]
fn a_real_time_task_keeps_its_margin() {
    for policy in PolicyKind::ALL {
        let mut rig = fast(policy);
        rig.caller.realtime = true;
        assert!(rig.rate_at(400 * MIB) > Rate::ZERO, "{policy:?}");
        assert_eq!(rig.rate_at(500 * MIB), Rate::ZERO, "{policy:?}");
    }
}

#[test]
fn a_task_that_serves_another_device_goes_on_in_a_full_machine() {
    for policy in PolicyKind::ALL {
        let mut rig = fast(policy);
        (rig.others, rig.caller.stacked) = (Pages::from_bytes(400 * MIB), true);
        assert_eq!(rig.rate_at(4 * MIB), Rate::MAX, "{policy:?}");
        assert_eq!(rig.rate_at(400 * MIB), Rate::ZERO, "{policy:?}");
    }
}

#[test]
fn classic_runs_free_to_the_midpoint_and_gives_the_bandwidth_at_its_setpoint() {
    let mut rig = Rig::new(Classic, MEMORY, 50 * MIB);
    assert_eq!(rig.rate_at(300 * MIB), Rate::MAX);
    assert_eq!(rig.at(301 * MIB).position.bound, Bound::Memory);
    assert_eq!(rig.at(350 * MIB).position.pos_ratio, Ratio::ONE);
    assert_near(rig.rate_at(350 * MIB).0, 50 * MIB, 1);
}

#[test]
fn threshold_has_a_linear_soft_region_of_a_sixteenth() {
    let mut rig = Rig::new(Threshold, MEMORY, 64 * MIB);
    // The only writer's limit is a sixteenth below 400 MiB.
    let (limit, width) = (375 * MIB, 375 * MIB / 16);
    assert_eq!(rig.rate_at(limit - width), Rate::MAX);
    for quarters in 0..4 {
        let rate = rig.rate_at(limit - width * quarters / 4);
        assert_near(rate.0, 16 * MIB * quarters, 1);
    }
}

#[test]
fn adaptive_allows_backlog_ms_of_the_bandwidth() {
    cases(2000, |rng| {
        let (speed, millis) = (between(rng, 10 * MIB, 100 * GIB), between(rng, 500, 60_000));
        let mut rig = Rig::new(Adaptive, 64 * TIB, speed).binding_all();
        rig.knobs.backlog = Nanos::from_millis(millis);
        let bound = speed * millis / 1000;
        assert_near(rig.at(0).device_limit.bytes(), bound, 1);
        assert_eq!(rig.at(bound).position.bound, Bound::Backlog);
        // Writeback starts before anyone is paused, far below the global threshold.
        assert!(rig.flushes_at(bound * 2 / 5));
        assert_eq!(rig.rate_at(bound * 2 / 5), Rate::MAX);
        // A backlog that is too large drains while writers move.
        assert!((1..speed).contains(&rig.rate_at(bound * 5 / 4).0));
    });
}

#[test]
fn adaptive_lets_pages_gather_while_enough_is_in_flight() {
    let mut rig = Rig::new(Adaptive, MEMORY, 10 * MIB).binding_all();
    rig.hold(8 * MIB);
    let mut flushes_beside = |in_flight| {
        rig.counters.writeback = Pages::from_bytes(in_flight);
        rig.errand() != wbpace_policy::Errand::Rest
    };
    assert!(flushes_beside(4 * MIB));
    assert!(!flushes_beside(6 * MIB));
}

#[test]
fn adaptive_gives_an_unmeasured_device_a_modest_allowance() {
    let allowance = Rig::cold(Adaptive, TIB).at(0).device_limit.bytes();
    assert!((MIB..=32 * MIB).contains(&allowance));
}

#[test]
fn adaptive_gives_a_stalled_device_no_more() {
    let mut rig = Rig::cold(Adaptive, MEMORY);
    rig.counters.flushing = true;
    for _ in 0..5 {
        rig.hold(32 * MIB);
        rig.pass(Nanos::from_millis(200));
    }
    assert_eq!(rig.rate_at(32 * MIB), Rate::ZERO);
    assert_eq!(rig.at(32 * MIB).position.bound, Bound::Stalled);
}

#[test]
fn a_minimum_or_backlog_ms_of_zero_overrides_the_time_bound() {
    let stick = Rig::new(Adaptive, MEMORY, MIB).binding_all();
    let (mut guaranteed, mut unbound) = (stick, stick);
    guaranteed.knobs.min = Portion::Bytes(100 * MIB);
    assert_eq!(guaranteed.at(0).device_limit.bytes(), 100 * MIB);
    unbound.knobs.backlog = Nanos::ZERO;
    assert_eq!(unbound.rate_at(200 * MIB), Rate::MAX);
    assert_eq!(unbound.at(400 * MIB).position.bound, Bound::Memory);
}

#[test]
fn the_minimums_of_other_devices_are_kept_free() {
    for policy in PolicyKind::ALL {
        let mut rig = fast(policy);
        (rig.knobs.reserved, rig.knobs.strict) = (Fraction::new(1, 2), true);
        assert_eq!(rig.rate_at(200 * MIB), Rate::ZERO, "{policy:?}");
    }
}
