// SPDX-License-Identifier: GPL-2.0

//! Under `adaptive`, nobody pays for a neighbour.

use wbpace_policy::{Nanos, Rate};
use wbpace_sim::{Cgroup, Disk, Load, Style, GIB, KIB, MIB};

use crate::check::{at_least, at_most, machine, mounted, near, under, Law};

fn a_dead_device_leaves_a_healthy_one_alone(law: Law) {
    let (mut machine, healthy) = machine(law, 100 * MIB);
    let dead = machine.add_disk(Disk::dead());
    machine.start(1, Load::greedy(dead));
    machine.run(15);
    let team = machine.start(1, Load::greedy(healthy));
    let report = machine.run(20);
    at_most("stuck", report.disk(dead).peak, 32 * MIB);
    at_least("healthy rate", report.rate(&team), 90 * MIB);
    at_most("worst write", report.worst_ms(&team), 50.0);
}
under!(a_dead_device_leaves_a_healthy_one_alone: adaptive, adaptive_all);

fn a_device_that_dies_takes_no_more_and_comes_back(law: Law) {
    const SPEED: u64 = 100 * MIB;
    let (mut machine, healthy) = machine(law, SPEED);
    let failing = machine.add_disk(Disk::even(SPEED));
    let bystander = machine.start(1, Load::greedy(healthy));
    let victims = machine.start(4, Load::greedy(failing));
    machine.run(10);
    machine.disk(failing).speed = Rate::ZERO;
    near("healthy", machine.run(5).throughput(healthy), SPEED, 10);
    law.settle(&mut machine, 6);
    let outage = machine.run(30);
    assert_eq!(outage.rate(&victims), 0);
    near("healthy", outage.rate(&bystander), SPEED, 10);
    at_most("worst write", outage.worst_ms(&bystander), 50.0);
    machine.disk(failing).speed = Rate(SPEED);
    machine.run(5);
    at_least("recovered", machine.run(2).rate(&victims), SPEED * 9 / 10);
}
under!(a_device_that_dies_takes_no_more_and_comes_back: adaptive, adaptive_all);

fn a_slow_and_a_fast_device_each_run_at_their_speed(law: Law) {
    let (mut machine, fast) = machine(law, 100 * MIB);
    let slow = machine.add_disk(Disk::even(5 * MIB));
    let on_slow = machine.start(1, Load::greedy(slow));
    machine.run(10);
    let on_fast = machine.start(1, Load::greedy(fast));
    let report = machine.run(10);
    at_least("fast rate", report.rate(&on_fast), 95 * MIB);
    near("slow throughput", report.throughput(slow), 5 * MIB, 3);
    at_most("fast write", report.worst_ms(&on_fast), 50.0);
    at_most("slow write", report.worst_ms(&on_slow), 100.0);
}
under!(a_slow_and_a_fast_device_each_run_at_their_speed: adaptive, adaptive_all);

fn a_light_writer_is_not_paused(law: Law) {
    let (mut machine, disk) = machine(law, 20 * MIB);
    let heavy = machine.start(10, Load::greedy(disk));
    let logger = machine.start(1, Load::light(disk, 256 * KIB));
    at_most("start", machine.run(20).worst_ms(&logger), 10.0);
    law.settle(&mut machine, 20);
    let report = machine.run(20);
    at_most("worst write", report.worst_ms(&logger), 0.0);
    near("logger", report.rate(&logger), 256 * KIB, 1);
    near("the others", report.rate(&heavy), 20 * MIB - 256 * KIB, 3);
}
under!(a_light_writer_is_not_paused: adaptive, adaptive_all);

fn many_light_writers_leave_the_rest_to_a_greedy_one(law: Law) {
    let (mut machine, disk) = machine(law, 50 * MIB);
    let heavy = machine.start(1, Load::greedy(disk));
    let loggers = machine.start(40, Load::light(disk, 256 * KIB));
    machine.run(20);
    let report = machine.run(20);
    near("loggers", report.rate(&loggers), 10 * MIB, 1);
    near("greedy", report.rate(&heavy), 40 * MIB, 3);
}
under!(many_light_writers_leave_the_rest_to_a_greedy_one: adaptive, adaptive_all);

fn a_cgroup_gains_nothing_by_starting_more_writers(law: Law) {
    let (mut machine, disk) = machine(law, 50 * MIB);
    let [_, quiet] = [8, 1].map(|count| {
        let cgroup = machine.add_cgroup(Cgroup::default());
        machine.start(count, Load::greedy(disk).inside(cgroup))
    });
    at_most("start", machine.run(10).worst_ms(&quiet), 50.0);
    let report = machine.run(20);
    near("quiet", report.rate(&quiet), 25 * MIB, 5);
    at_most("worst write", report.worst_ms(&quiet), 50.0);
}
under!(a_cgroup_gains_nothing_by_starting_more_writers: adaptive, adaptive_all);

fn a_slow_cgroup_leaves_the_device_to_a_fast_one(law: Law) {
    let (mut machine, disk) = machine(law, 100 * MIB);
    let capped = machine.add_cgroup(Cgroup {
        io_max: Some(Rate(2 * MIB)),
        ..Cgroup::default()
    });
    let free = machine.add_cgroup(Cgroup::default());
    let slow = machine.start(4, Load::greedy(disk).inside(capped));
    let fast = machine.start(1, Load::greedy(disk).inside(free));
    machine.run(60);
    law.settle(&mut machine, 210);
    let report = machine.run(20);
    near("fast", report.rate(&fast), 98 * MIB, 5);
    near("slow", report.rate(&slow), 2 * MIB, 15);
    at_most("fast write", report.worst_ms(&fast), 50.0);
}
under!(a_slow_cgroup_leaves_the_device_to_a_fast_one: adaptive, adaptive_all);

fn a_fast_cgroup_gets_going_beside_a_slow_one_that_came_first(law: Law) {
    let (mut machine, disk) = machine(law, 100 * MIB);
    let capped = machine.add_cgroup(Cgroup {
        io_max: Some(Rate(2 * MIB)),
        ..Cgroup::default()
    });
    machine.start(4, Load::greedy(disk).inside(capped));
    machine.run(20);
    let free = machine.add_cgroup(Cgroup::default());
    let fast = machine.start(1, Load::greedy(disk).inside(free));
    machine.run(5);
    at_least("fast", machine.run(10).rate(&fast), 90 * MIB);
}
under!(a_fast_cgroup_gets_going_beside_a_slow_one_that_came_first: adaptive, adaptive_all);

#[test]
fn a_mapping_that_fills_memory_leaves_a_recorder_room_for_a_stop() {
    let card = Disk::even(40 * MIB).stalling(400 * MIB, Nanos::from_millis(3000));
    let (mut machine, disk) = mounted(Law::ADAPTIVE, card);
    machine.start(1, Load::greedy(disk).styled(Style::Mapped(64 * GIB)));
    let recorder = machine.start(
        1,
        Load::light(disk, 4 * MIB).styled(Style::Mapped(64 * GIB)),
    );
    machine.run(30);
    at_most("worst write", machine.run(60).worst_ms(&recorder), 10.0);
}

#[test]
fn a_cgroup_that_fills_memory_under_a_cap_leaves_the_device_to_a_mapping() {
    let (mut machine, disk) = machine(Law::ADAPTIVE, 100 * MIB);
    let capped = machine.add_cgroup(Cgroup {
        io_max: Some(Rate(2 * MIB)),
        ..Cgroup::default()
    });
    let load = Load::greedy(disk).styled(Style::Mapped(64 * GIB));
    let slow = machine.start(1, load.inside(capped));
    machine.run(20);
    let fast = machine.start(1, load);
    machine.run(60);
    let report = machine.run(20);
    near("fast", report.rate(&fast), 98 * MIB, 5);
    at_most("fast write", report.worst_ms(&fast), 50.0);
    at_least("slow", report.rate(&slow), MIB * 9 / 10);
}
