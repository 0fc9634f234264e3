// SPDX-License-Identifier: GPL-2.0

//! Unit and property tests of the control laws. The closed loop is tested in tests/sim.

mod band;
mod bucket;
mod deferred_charge;
mod domain;
mod estimate;
mod finish;
mod flusher;
mod freerun_cache;
mod fs_deferred;
mod pacer;
mod policies;
mod portion;
mod random;
mod removable;
mod rig;
mod state;
mod text;
mod treatment;
mod units;
mod waits;
mod watchdog;
mod weight;
mod write_pattern;

const KIB: u64 = 1 << 10;
const MIB: u64 = 1 << 20;
const GIB: u64 = 1 << 30;
const TIB: u64 = 1 << 40;

#[track_caller]
fn assert_near(value: u64, expected: u64, percent: u64) {
    assert!(
        value.abs_diff(expected) <= expected * percent / 100,
        "{value} is not within {percent}% of {expected}"
    );
}
