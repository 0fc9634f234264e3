// SPDX-License-Identifier: GPL-2.0

//! The estimate is right within two seconds, and only a busy device can lower it.

use wbpace_policy::{Estimator, Nanos, Pages, Rate, Reading};

use crate::random::{any, between, cases};
use crate::{assert_near, GIB, KIB, MIB, TIB};

/// Feeds an estimator the readings of a device.
struct Probe {
    estimator: Estimator,
    /// The milliseconds between readings.
    every: u64,
    millis: u64,
    bytes: u64,
}

impl Probe {
    fn new(every: u64) -> Self {
        let mut probe = Self {
            estimator: Estimator::default(),
            every,
            millis: 1000,
            bytes: 0,
        };
        probe.read(TIB);
        probe
    }

    fn measured(speed: u64) -> Self {
        let mut probe = Self::new(10);
        probe.saturated(speed, 5000);
        probe
    }

    fn read(&mut self, backlog: u64) {
        let reading = Reading {
            now: Nanos::from_millis(self.millis),
            written: Pages::from_bytes(self.bytes),
            backlog: Pages::from_bytes(backlog),
            in_flight: Pages::from_bytes(backlog),
            busy: backlog > 0,
        };
        self.estimator.observe(reading, Pages::MAX);
    }

    /// A reading of a large backlog, with the flusher at work.
    fn read_after(&mut self, millis: u64, in_flight: u64) {
        self.millis += millis;
        let reading = Reading {
            now: Nanos::from_millis(self.millis),
            written: Pages::from_bytes(self.bytes),
            backlog: Pages::from_bytes(TIB),
            in_flight: Pages::from_bytes(in_flight),
            busy: true,
        };
        self.estimator.observe(reading, Pages::MAX);
    }

    fn run(&mut self, speed: u64, backlog: u64, millis: u64) {
        for _ in 0..millis / self.every {
            self.millis += self.every;
            self.bytes += speed * self.every / 1000;
            self.read(backlog);
        }
    }

    fn saturated(&mut self, speed: u64, millis: u64) {
        self.run(speed, TIB, millis);
    }

    fn rest(&mut self) {
        self.run(0, 0, 5000);
    }

    /// Rounds of a stop of 2 s and then 6 s at `speed`.
    fn stop_and_go(&mut self, speed: u64) {
        for _ in 0..8 {
            self.saturated(0, 2000);
            self.saturated(speed, 6000);
        }
    }

    fn estimate(&self) -> u64 {
        self.estimator.bandwidth().0
    }
}

#[test]
fn a_flusher_that_only_looks_in_is_no_evidence() {
    let mut probe = Probe::measured(10 * MIB);
    let before = probe.estimate();
    probe.read_after(1, 0);
    for _ in 0..10 {
        probe.read_after(5000, 0);
    }
    assert_near(probe.estimate(), before, 1);
}

#[test]
fn a_burst_follows_a_silence_and_takes_most_of_the_backlog() {
    let mut probe = Probe::measured(10 * MIB);
    probe.every = 1000;
    probe.run(10 * MIB, 12 * MIB, 3000);
    probe.every = 10;
    probe.saturated(0, 990);
    probe.saturated(1000 * MIB, 10);
    assert_eq!(probe.estimator.burst(), Pages::ZERO);
    probe.run(0, 12 * MIB, 990);
    probe.run(1000 * MIB, 2 * MIB, 10);
    assert_eq!(probe.estimator.burst().bytes(), 10 * MIB);
    probe.saturated(10 * MIB, 2000);
    assert_eq!(probe.estimator.burst(), Pages::ZERO);
}

#[test]
fn a_new_device_has_a_modest_guess() {
    let estimator = Estimator::default();
    assert!(!estimator.is_measured() && !estimator.is_stalled());
    assert!((MIB..=32 * MIB).contains(&estimator.bandwidth().0));
}

#[test]
fn a_cold_start_takes_a_second() {
    cases(300, |rng| {
        let speed = between(rng, 128 * KIB, 100 * GIB);
        let mut probe = Probe::new([1, 4, 50, 200][rng.usize(..4)]);
        probe.saturated(speed, 1000);
        assert!(probe.estimator.is_measured());
        assert_near(probe.estimate(), speed, 5);
    });
}

#[test]
fn a_step_in_either_direction_takes_two_seconds() {
    cases(300, |rng| {
        let [before, after] = [(); 2].map(|()| between(rng, 128 * KIB, 100 * GIB));
        let mut probe = Probe::new([1, 4, 50, 200][rng.usize(..4)]);
        probe.saturated(before, rng.u64(3000..4000));
        probe.saturated(after, 2000);
        assert_near(probe.estimate(), after, 5);
    });
}

#[test]
fn a_device_that_takes_seconds_for_a_page_is_measured() {
    let mut probe = Probe::new(200);
    probe.saturated(KIB, 60_000);
    assert_near(probe.estimate(), KIB, 15);
    assert!(!probe.estimator.is_stalled());
}

#[test]
fn an_idle_device_keeps_its_estimate() {
    let mut probe = Probe::measured(100 * MIB);
    probe.run(0, 0, 600_000);
    assert_near(probe.estimate(), 100 * MIB, 1);
    assert!(!probe.estimator.is_stalled());
}

#[test]
fn the_sustained_speed_takes_in_stops_and_is_what_a_rest_leaves() {
    let mut probe = Probe::measured(16 * MIB);
    probe.stop_and_go(16 * MIB);
    assert_near(probe.estimate(), 16 * MIB, 2);
    assert_near(probe.estimator.sustained().0, 12 * MIB, 10);
    probe.rest();
    assert_near(probe.estimate(), 12 * MIB, 10);
    assert_eq!(probe.estimator.sustained().0, probe.estimate());
}

#[test]
fn a_slow_busy_period_takes_an_eighth_off_what_is_remembered() {
    let mut probe = Probe::measured(128 * MIB);
    probe.rest();
    for remembered in [112 * MIB, 98 * MIB] {
        probe.saturated(MIB, 30_000);
        assert_near(probe.estimate(), MIB, 5);
        probe.rest();
        assert_near(probe.estimate(), remembered, 1);
    }
}

#[test]
fn one_fast_busy_period_replaces_what_is_remembered() {
    let mut probe = Probe::measured(MIB);
    probe.rest();
    probe.saturated(100 * MIB, 15_000);
    probe.rest();
    assert_near(probe.estimate(), 100 * MIB, 2);
}

#[test]
fn a_short_break_is_no_rest() {
    let mut probe = Probe::measured(100 * MIB);
    probe.rest();
    probe.saturated(10 * MIB, 5000);
    probe.run(0, 0, 1000);
    assert_near(probe.estimate(), 10 * MIB, 5);
}

#[test]
fn a_rest_keeps_the_total_and_the_measure() {
    let mut probe = Probe::measured(100 * MIB);
    probe.rest();
    assert!(probe.estimator.is_measured());
    assert_eq!(probe.estimator.total().bytes(), 500 * MIB);
}

#[test]
fn a_day_without_readings_is_no_evidence() {
    let mut probe = Probe::measured(100 * MIB);
    probe.millis += 86_400_000;
    // The backlog of the last reading was written out, and a new one has built up.
    probe.bytes += TIB;
    probe.read(GIB);
    assert_near(probe.estimate(), 100 * MIB, 1);
}

#[test]
fn a_trickle_is_no_evidence_of_slowness() {
    let mut probe = Probe::measured(100 * MIB);
    probe.run(MIB, 64 * KIB, 60_000);
    assert_near(probe.estimate(), 100 * MIB, 1);
}

#[test]
fn a_shallow_queue_can_raise_the_estimate() {
    let mut probe = Probe::measured(10 * MIB);
    probe.run(200 * MIB, 64 * KIB, 2000);
    assert_near(probe.estimate(), 200 * MIB, 10);
}

#[test]
fn bursts_are_averaged_and_are_no_stall() {
    for period in [100, 500, 1000, 3000] {
        let mut probe = Probe::new(10);
        for burst in 0..40 {
            for step in 1..=period / 10 {
                if step == period / 10 {
                    probe.bytes += 50 * MIB * period / 1000;
                }
                probe.saturated(0, 10);
                if burst >= 20 {
                    assert_near(probe.estimate(), 50 * MIB, 15);
                    assert!(!probe.estimator.is_stalled());
                }
            }
        }
    }
}

#[test]
fn a_stall_is_seen_within_a_second_and_forgotten_within_two() {
    let mut probe = Probe::measured(100 * MIB);
    probe.saturated(0, 100);
    assert!(!probe.estimator.is_stalled());
    probe.saturated(0, 900);
    assert!(probe.estimator.is_stalled());
    probe.saturated(0, 600_000);
    assert!(probe.estimator.is_stalled());
    assert!((1..MIB).contains(&probe.estimate()));
    probe.saturated(100 * MIB, 10);
    assert!(!probe.estimator.is_stalled());
    probe.saturated(100 * MIB, 2000);
    assert_near(probe.estimate(), 100 * MIB, 5);
}

#[test]
fn a_device_that_never_completes_is_stalled_and_unmeasured() {
    let mut probe = Probe::new(10);
    probe.saturated(0, 1000);
    assert!(probe.estimator.is_stalled() && !probe.estimator.is_measured());
}

#[test]
fn a_counter_that_steps_back_is_no_evidence() {
    let mut probe = Probe::measured(100 * MIB);
    probe.bytes = 0;
    probe.saturated(100 * MIB, 500);
    assert_near(probe.estimate(), 100 * MIB, 1);
}

#[test]
fn a_reading_that_comes_late_counts_nothing_twice() {
    let mut probe = Probe::measured(100 * MIB);
    probe.millis -= 10;
    probe.bytes -= MIB;
    probe.read(TIB);
    probe.saturated(100 * MIB, 1010);
    assert_eq!(probe.estimator.total(), Pages::from_bytes(600 * MIB));
    assert_near(probe.estimate(), 100 * MIB, 1);
}

#[test]
fn no_readings_make_the_estimate_zero() {
    cases(2000, |rng| {
        let (mut estimator, mut reading) = (Estimator::default(), Reading::default());
        for _ in 0..30 {
            reading = Reading {
                in_flight: Pages(any(rng)),
                now: reading.now.plus(Nanos(any(rng) >> 4)),
                written: Pages(any(rng)),
                backlog: Pages(any(rng)),
                busy: rng.bool(),
            };
            estimator.observe(reading, Pages(any(rng)));
            assert!(estimator.bandwidth().min(estimator.sustained()) > Rate::ZERO);
        }
    });
}

#[test]
fn a_lump_that_was_under_way_in_a_gap_shows_no_speed() {
    for has_rested in [false, true] {
        let mut probe = Probe::measured(10 * MIB);
        probe.run(0, 0, if has_rested { 5000 } else { 100 });
        // A sync submits 48 MiB, and the next reading comes just before all of it is reported.
        probe.millis += 4600;
        probe.read(48 * MIB);
        probe.bytes += 48 * MIB;
        probe.run(0, 0, 5000);
        assert_near(probe.estimate(), 10 * MIB, 1);
    }
}
