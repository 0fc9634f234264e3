// SPDX-License-Identifier: GPL-2.0

//! `vm.dirty_*` keep their meaning.

use wbpace_policy::{follow_limit, Domain, Fraction, Memory, Nanos, Pages, Setting, Sysctls, TICK};

use crate::assert_near;
use crate::random::{any, cases, memory};

const MACHINE: u64 = 100_000;

fn percent(percent: u64) -> Setting {
    Setting { bytes: 0, percent }
}

fn bytes(bytes: u64) -> Setting {
    Setting { bytes, percent: 50 }
}

/// The background threshold and the limit of a domain with `available` pages.
fn thresholds(background: Setting, dirty: Setting, available: u64) -> (u64, u64) {
    let memory = Memory {
        available: Pages(available),
        ..Memory::default()
    };
    let sysctls = Sysctls { dirty, background };
    let domain = Domain::new(sysctls, memory, Pages(MACHINE), Pages::ZERO, Fraction::ALL);
    (domain.background.0, domain.thresh.0)
}

/// The machine, with a limit of 20,000 pages.
fn machine(backlog: u64, dirty_limit: Pages) -> Domain {
    let sysctls = Sysctls {
        dirty: percent(20),
        background: percent(10),
    };
    let memory = Memory {
        available: Pages(MACHINE),
        dirty: Pages(backlog / 2),
        writeback: Pages(backlog - backlog / 2),
    };
    Domain::new(sysctls, memory, Pages(MACHINE), dirty_limit, Fraction::ALL)
}

#[test]
fn ratios_are_of_available_memory() {
    assert_eq!(
        thresholds(percent(10), percent(20), MACHINE),
        (10_000, 20_000)
    );
    assert_eq!(thresholds(percent(10), percent(20), 1000), (100, 200));
    assert_eq!(thresholds(percent(0), percent(100), MACHINE), (0, MACHINE));
}

#[test]
fn bytes_win_over_ratios_and_round_up() {
    assert_eq!(thresholds(bytes(4096), bytes(8193), MACHINE), (1, 3));
    assert_eq!(
        thresholds(bytes(40_960), percent(20), MACHINE),
        (10, 20_000)
    );
}

#[test]
fn a_cgroup_gets_its_part_of_a_limit_in_bytes() {
    let (background, dirty) = (bytes(1000 * 4096), bytes(4000 * 4096));
    assert_eq!(thresholds(background, dirty, MACHINE / 10), (100, 400));
}

#[test]
fn a_background_threshold_at_or_above_the_limit_becomes_half_of_it() {
    assert_eq!(
        thresholds(percent(20), percent(20), MACHINE),
        (10_000, 20_000)
    );
    assert_eq!(thresholds(percent(90), percent(4), MACHINE), (2000, 4000));
    assert_eq!(thresholds(percent(10), percent(0), MACHINE), (0, 0));
}

#[test]
fn free_run_ends_midway_between_the_thresholds() {
    let band = machine(0, Pages::ZERO).band();
    assert_eq!(
        (band.freerun.0, band.setpoint().0, band.limit.0),
        (15_000, 17_500, 20_000)
    );
}

#[test]
fn pages_being_written_do_not_count_towards_background_writeback() {
    assert!(!machine(20_000, Pages::ZERO).over_background());
    assert!(machine(20_002, Pages::ZERO).over_background());
}

#[test]
fn thresholds_are_ordered_on_any_machine() {
    cases(20_000, |rng| {
        let mut setting = || {
            if rng.bool() {
                percent(rng.u64(..=100))
            } else {
                bytes(any(rng))
            }
        };
        let sysctls = Sysctls {
            dirty: setting(),
            background: setting(),
        };
        let machine = Pages::from_bytes(memory(rng));
        let memory = Memory {
            available: Pages(rng.u64(..=machine.0)),
            ..Memory::default()
        };
        let dirty_limit = Pages(rng.u64(..=machine.0));
        let domain = Domain::new(sysctls, memory, machine, dirty_limit, Fraction::ALL);
        let band = domain.band();
        let levels = [domain.background, band.freerun, domain.thresh, band.limit];
        assert!(levels.is_sorted(), "{domain:?}");
        if sysctls.dirty.bytes == 0 {
            assert_eq!(
                domain.thresh.0,
                memory.available.0 * sysctls.dirty.percent / 100
            );
        }
    });
}

#[test]
fn a_cgroup_grows_only_into_clean_pages_of_others() {
    let machine = machine(10_000, Pages::ZERO).memory;
    let available = |headroom| {
        Memory::of_cgroup(machine, Pages(5000), headroom, Pages(600), Pages(400)).available
    };
    assert_eq!(available(Pages::ZERO), Pages(5000));
    assert_eq!(available(Pages(2000)), Pages(7000));
    // All but the 9,000 pages that others have dirtied.
    assert_eq!(available(Pages::MAX), Pages(91_000));
}

/// The hard limit after `ticks`, from 40,000 pages.
fn followed(backlog: u64, ticks: u64) -> u64 {
    let step = |limit: Pages, _| {
        let next = follow_limit(&machine(backlog, limit), TICK);
        assert!(next <= limit);
        next
    };
    (0..ticks).fold(Pages(40_000), step).0
}

#[test]
fn the_hard_limit_follows_up_at_once() {
    assert_eq!(
        follow_limit(&machine(0, Pages(5)), Nanos::ZERO),
        Pages(20_000)
    );
}

#[test]
fn the_hard_limit_follows_down_over_seconds() {
    assert!(followed(0, 5) > 35_000);
    assert_near(followed(0, 300), 20_000, 1);
    assert!(followed(0, 3000) >= 20_000);
}

#[test]
fn the_hard_limit_stops_at_the_backlog_and_is_not_raised_by_it() {
    assert!((30_000..30_300).contains(&followed(30_000, 3000)));
    assert_eq!(followed(50_000, 100), 40_000);
}

#[test]
fn after_a_long_idle_time_the_hard_limit_is_the_threshold() {
    assert_eq!(
        follow_limit(&machine(0, Pages(40_000)), Nanos::MAX),
        Pages(20_000)
    );
}
