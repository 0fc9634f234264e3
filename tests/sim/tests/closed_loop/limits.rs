// SPDX-License-Identifier: GPL-2.0

//! The limits that an operator sets hold, and the device stays busy under them.

use wbpace_policy::{Pages, Portion, Rate};
use wbpace_sim::{Cgroup, CgroupId, Disk, Load, KIB, MIB};

use crate::check::{at_least, at_most, machine, near, under, Law, THRESH};

const SPEED: u64 = 50 * MIB;

/// The throttle is called after a write, so each of four writers can be one write past a limit.
const SLACK: u64 = 4 * 64 * KIB;

fn max_bytes_holds(law: Law) {
    let (mut machine, disk) = machine(law, SPEED);
    let knobs = &mut machine.disk(disk).knobs;
    (knobs.max, knobs.strict) = (Portion::Bytes(64 * MIB), true);
    machine.start(4, Load::greedy(disk));
    let report = machine.run(30);
    at_most("backlog", report.disk(disk).peak, 64 * MIB + SLACK);
    near("throughput", report.throughput(disk), SPEED, 3);
}
under!(max_bytes_holds: adaptive, adaptive_all, classic, threshold);

fn dirty_bytes_holds(law: Law) {
    let (mut machine, disk) = machine(law, SPEED);
    machine.sysctls.dirty.bytes = 16 * MIB;
    machine.start(4, Load::greedy(disk));
    let report = machine.run(30);
    at_most("backlog", report.disk(disk).peak, 16 * MIB + SLACK);
    near("throughput", report.throughput(disk), SPEED, 3);
}
under!(dirty_bytes_holds: adaptive, adaptive_all, classic, threshold);

fn writers_move_under_a_limit_of_zero(law: Law) {
    let (mut machine, disk) = machine(law, SPEED);
    machine.sysctls = Default::default();
    let team = machine.start(4, Load::greedy(disk));
    machine.run(5);
    let report = machine.run(10);
    at_most("backlog", report.disk(disk).peak, MIB);
    for writer in report.writers(&team) {
        at_least("progress", writer.bytes, MIB);
    }
}
under!(writers_move_under_a_limit_of_zero: adaptive, adaptive_all, classic, threshold);

fn a_memory_cgroup_has_its_own_dirty_limit(law: Law) {
    let (mut machine, disk) = machine(law, SPEED);
    let cgroup = machine.add_cgroup(Cgroup {
        memory_max: Some(Pages::from_bytes(100 * MIB)),
        ..Cgroup::default()
    });
    machine.start(4, Load::greedy(disk).inside(cgroup));
    let report = machine.run(30);
    at_most("backlog", report.cgroup_peak(cgroup), 20 * MIB + SLACK);
    near("throughput", report.throughput(disk), SPEED, 3);
}
under!(a_memory_cgroup_has_its_own_dirty_limit: adaptive, adaptive_all, classic, threshold);

fn the_backlog_follows_memory_down(law: Law) {
    let (mut machine, disk) = machine(law, 200 * MIB);
    let team = machine.start(4, Load::greedy(disk));
    machine.run(15);
    machine.available = machine.available.scaled(1, 4);
    near("throughput", machine.run(40).throughput(disk), 200 * MIB, 3);
    let report = machine.run(5);
    at_most("backlog", report.disk(disk).peak, THRESH / 4 + SLACK);
    near("rate", report.rate(&team), 200 * MIB, 5);
}
under!(the_backlog_follows_memory_down: adaptive, adaptive_all, classic, threshold);

fn short_lived_tasks_do_not_escape_the_dirty_limit(law: Law) {
    let (mut machine, disk) = machine(law, SPEED);
    let load = Load {
        lifetime: Some(1),
        ..Load::greedy(disk).writes_of(16 * KIB)
    };
    machine.start(4, load);
    let report = machine.run(20);
    at_most("backlog", report.disk(disk).peak, THRESH + MIB);
    near("throughput", report.throughput(disk), SPEED, 3);
}
under!(short_lived_tasks_do_not_escape_the_dirty_limit: adaptive, adaptive_all, classic, threshold);

fn a_quota_holds_over_two_devices(law: Law) {
    let (mut machine, first) = machine(law, SPEED);
    let second = machine.add_disk(Disk::even(SPEED));
    let cgroup = machine.add_cgroup(Cgroup {
        max_dirty: Some(Pages::from_bytes(16 * MIB)),
        ..Cgroup::default()
    });
    let teams = [first, second].map(|disk| machine.start(2, Load::greedy(disk).inside(cgroup)));
    let report = machine.run(20);
    at_most("backlog", report.cgroup_peak(cgroup), 16 * MIB + SLACK);
    for team in teams {
        near("rate", report.rate(&team), SPEED, 10);
    }
}
under!(a_quota_holds_over_two_devices: adaptive, adaptive_all, classic);

fn a_quota_binds_only_its_cgroup(law: Law) {
    let (mut machine, disk) = machine(law, SPEED);
    let cgroup = machine.add_cgroup(Cgroup {
        max_dirty: Some(Pages::from_bytes(8 * MIB)),
        ..Cgroup::default()
    });
    let capped = machine.start(4, Load::greedy(disk).inside(cgroup));
    machine.start(1, Load::greedy(disk));
    let report = machine.run(30);
    at_most("backlog", report.cgroup_peak(cgroup), 8 * MIB + SLACK);
    at_least("the device's backlog", report.disk(disk).peak, 32 * MIB);
    at_least("capped rate", report.rate(&capped), SPEED / 4);
    near("throughput", report.throughput(disk), SPEED, 3);
}
under!(a_quota_binds_only_its_cgroup: adaptive, adaptive_all, classic);

fn a_rate_limit_holds_and_leaves_the_rest(law: Law) {
    let (mut machine, disk) = machine(law, SPEED);
    let cgroup = machine.add_cgroup(Cgroup {
        rate: Some(Rate(5 * MIB)),
        ..Cgroup::default()
    });
    let limited = machine.start(4, Load::greedy(disk).inside(cgroup));
    near("start", machine.run(5).rate(&limited), 5 * MIB, 15);
    let other = machine.start(1, Load::greedy(disk));
    machine.run(30);
    let report = machine.run(law.window_beside_a_slow_cgroup());
    near("limited", report.rate(&limited), 5 * MIB, 5);
    near("the other", report.rate(&other), 45 * MIB, 5);
}
under!(a_rate_limit_holds_and_leaves_the_rest: adaptive, adaptive_all, classic);

fn the_dirty_limit_holds_over_many_devices(law: Law) {
    const DISKS: u64 = 16;
    let mut machine = law.machine(512 * MIB);
    let disks: Vec<_> = (0..DISKS)
        .map(|_| {
            let disk = machine.add_disk(Disk::even(SPEED));
            machine.start(1, Load::greedy(disk));
            machine.run(1);
            disk
        })
        .collect();
    let report = machine.run(10);
    let bound = 512 * MIB / 5 + DISKS * SLACK;
    at_most("backlog", report.cgroup_peak(CgroupId::ROOT), bound);
    for disk in disks {
        near("throughput", report.throughput(disk), SPEED, 10);
    }
}
under!(the_dirty_limit_holds_over_many_devices: adaptive, adaptive_all, classic, threshold);

fn the_dirty_limit_holds_over_many_dead_devices(law: Law) {
    const DISKS: u64 = 32;
    let mut machine = law.machine(512 * MIB);
    for _ in 0..DISKS {
        let disk = machine.add_disk(Disk::dead());
        machine.start(1, Load::greedy(disk));
        machine.run(1);
    }
    let bound = 512 * MIB / 5 + DISKS * SLACK;
    at_most("backlog", machine.run(5).cgroup_peak(CgroupId::ROOT), bound);
}
under!(the_dirty_limit_holds_over_many_dead_devices: adaptive, adaptive_all, classic, threshold);
