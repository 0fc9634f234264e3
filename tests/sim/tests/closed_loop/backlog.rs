// SPDX-License-Identifier: GPL-2.0

//! `adaptive` holds a device's backlog to `backlog_ms` of its speed.

use wbpace_policy::{Nanos, Rate};
use wbpace_sim::{Cgroup, Load, KIB, MIB};

use crate::check::{at_least, at_most, machine, near, under, Law, THRESH};

#[test]
fn the_bound_holds_at_any_speed() {
    for speed in [MIB, 10 * MIB, 100 * MIB, 500 * MIB] {
        let (mut machine, disk) = machine(Law::ADAPTIVE_ALL, speed);
        machine.start(4, Load::greedy(disk));
        // The first allowance is given before the speed is known.
        let first = (2 * speed).max(16 * MIB);
        at_most("start", machine.run(30).disk(disk).peak, first);
        let report = machine.run(10);
        at_most("backlog", report.disk(disk).peak, 2 * speed);
        near("throughput", report.throughput(disk), speed, 3);
    }
}

#[test]
fn the_bound_follows_backlog_ms() {
    const SPEED: u64 = 20 * MIB;
    let (mut machine, disk) = machine(Law::ADAPTIVE_ALL, SPEED);
    machine.start(4, Load::greedy(disk));
    for millis in [250, 8000, 1000] {
        machine.disk(disk).knobs.backlog = Nanos::from_millis(millis);
        machine.run(20);
        let (report, bound) = (machine.run(10), SPEED * millis / 1000);
        at_most(millis, report.disk(disk).peak, bound);
        at_least(millis, report.disk(disk).backlog, bound / 2);
        near(millis, report.throughput(disk), SPEED, 3);
    }
}

fn without_a_time_bound_memory_is_the_limit(law: Law) {
    let (mut machine, disk) = machine(law, 10 * MIB);
    machine.disk(disk).knobs.backlog = Nanos::ZERO;
    machine.start(1, Load::greedy(disk));
    let peak = machine.run(30).disk(disk).peak;
    at_least("backlog", peak, THRESH / 2);
    at_most("backlog", peak, THRESH);
}
under!(without_a_time_bound_memory_is_the_limit: adaptive, adaptive_all);

fn the_bound_is_for_all_cgroups_together(law: Law) {
    const SPEED: u64 = 20 * MIB;
    let (mut machine, disk) = machine(law, SPEED);
    for _ in 0..16 {
        let cgroup = machine.add_cgroup(Cgroup::default());
        machine.start(2, Load::greedy(disk).inside(cgroup));
    }
    machine.run(5);
    law.settle(&mut machine, 40);
    let report = machine.run(15);
    at_most("backlog", report.disk(disk).peak, 2 * SPEED);
    near("throughput", report.throughput(disk), SPEED, 3);
}
under!(the_bound_is_for_all_cgroups_together: adaptive_streams, adaptive_all);

#[test]
fn a_cold_device_is_measured_within_two_seconds() {
    for speed in [MIB, 10 * MIB, 100 * MIB, 500 * MIB] {
        let (mut machine, disk) = machine(Law::ADAPTIVE_ALL, speed);
        machine.start(1, Load::greedy(disk));
        machine.run(2);
        near("estimate", machine.estimate(disk).0, speed, 15);
        near("throughput", machine.run(2).throughput(disk), speed, 5);
    }
}

#[test]
fn writers_keep_moving_while_a_slowed_device_drains() {
    let (mut machine, disk) = machine(Law::ADAPTIVE_ALL, 100 * MIB);
    let team = machine.start(4, Load::greedy(disk));
    machine.run(10);
    machine.disk(disk).speed = Rate(10 * MIB);
    at_most("worst write", machine.run(2).worst_ms(&team), 100.0);
    near("estimate", machine.estimate(disk).0, 10 * MIB, 15);
    at_most("worst write", machine.run(45).worst_ms(&team), 100.0);
    at_most("backlog", machine.run(5).disk(disk).peak, 20 * MIB);
}

fn a_device_that_speeds_up_is_used(law: Law) {
    let (mut machine, disk) = machine(law, 10 * MIB);
    machine.start(4, Load::greedy(disk));
    machine.run(10);
    machine.disk(disk).speed = Rate(100 * MIB);
    machine.run(2);
    near("throughput", machine.run(2).throughput(disk), 100 * MIB, 5);
    near("estimate", machine.estimate(disk).0, 100 * MIB, 15);
}
under!(a_device_that_speeds_up_is_used: adaptive, adaptive_all);

fn light_use_and_idleness_leave_the_estimate(law: Law) {
    let (mut machine, disk) = machine(law, 100 * MIB);
    let copy = machine.start(1, Load::greedy(disk));
    machine.run(5);
    machine.stop(&copy);
    machine.run(30);
    let logger = machine.start(1, Load::light(disk, 4 * MIB));
    at_most("logger", machine.run(60).worst_ms(&logger), 0.0);
    near("estimate", machine.estimate(disk).0, 100 * MIB, 15);
}
under!(light_use_and_idleness_leave_the_estimate: adaptive, adaptive_all);

fn short_lived_writers_are_bound(writes: u64, size: u64) {
    const SPEED: u64 = 10 * MIB;
    let (mut machine, disk) = machine(Law::ADAPTIVE_ALL, SPEED);
    let load = Load {
        lifetime: Some(writes),
        ..Load::greedy(disk).writes_of(size)
    };
    machine.start(4, load);
    machine.run(10);
    let report = machine.run(20);
    at_most("backlog", report.disk(disk).peak, 2 * SPEED);
    near("throughput", report.throughput(disk), SPEED, 3);
}

#[test]
fn tasks_that_write_a_mebibyte_and_exit_are_bound() {
    short_lived_writers_are_bound(16, 64 * KIB);
}

#[test]
fn tasks_that_exit_within_their_first_allowance_are_bound() {
    short_lived_writers_are_bound(1, 16 * KIB);
}
