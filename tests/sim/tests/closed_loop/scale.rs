// SPDX-License-Identifier: GPL-2.0

//! Sizes that no guest reaches.

use wbpace_policy::{PolicyKind, Rate};
use wbpace_sim::{Disk, Load, GIB, KIB, MIB};

use crate::check::{at_most, machine, near, under, Law, THRESH};

fn ten_thousand_writers_in_a_tebibyte(law: Law) {
    const SPEED: u64 = 10 * GIB;
    let mut machine = law.machine(1024 * GIB);
    machine.copy_speed = Rate(40 * GIB);
    let disk = machine.add_disk(Disk::even(SPEED));
    let team = machine.start(10_000, Load::greedy(disk).writes_of(256 * KIB));
    // `classic` has to find its base rate step by step.
    let (limit, settling) = match law.policy {
        PolicyKind::Adaptive => (2 * SPEED, 5),
        PolicyKind::Classic => (1024 * GIB / 5, 40),
        PolicyKind::Threshold => (1024 * GIB / 5, 15),
    };
    let slack = 10_000 * 256 * KIB;
    let start = machine.run(settling);
    at_most("start", start.disk(disk).peak, limit + slack);
    let report = machine.run(20);
    // With N writers, `threshold` settles an Nth of its soft region below the limit.
    let slack = u64::from(law.policy == PolicyKind::Threshold) * slack;
    at_most("backlog", report.disk(disk).peak, limit + slack);
    near("throughput", report.throughput(disk), SPEED, 1);
    near("rate", report.rate(&team), SPEED, 5);
    // It does not share evenly in a crowd, where a task's part of the dirtying is too small to steer by.
    if law.policy != PolicyKind::Threshold {
        at_most("spread", report.spread(&team), 1.1);
    }
}
under!(ten_thousand_writers_in_a_tebibyte: adaptive_all, classic, threshold);

#[test]
fn one_writer_reaches_ten_gibibytes_a_second() {
    let mut machine = Law::ADAPTIVE_ALL.machine(1024 * GIB);
    machine.copy_speed = Rate(40 * GIB);
    let disk = machine.add_disk(Disk::even(10 * GIB));
    let team = machine.start(1, Load::greedy(disk).writes_of(MIB));
    machine.run(2);
    let report = machine.run(5);
    near("throughput", report.throughput(disk), 10 * GIB, 3);
    at_most("backlog", report.disk(disk).peak, 20 * GIB);
    at_most("worst write", report.worst_ms(&team), 5.0);
}

#[test]
fn a_tebibyte_of_memory_does_not_widen_a_stick() {
    let mut machine = Law::ADAPTIVE_ALL.machine(1024 * GIB);
    let disk = machine.add_disk(Disk::even(10 * MIB));
    machine.start(1, Load::greedy(disk));
    let report = machine.run(30);
    at_most("backlog", report.disk(disk).peak, 20 * MIB);
    near("throughput", report.throughput(disk), 10 * MIB, 3);
}

fn ten_thousand_writers_share_a_slow_disk(law: Law) {
    let (mut machine, disk) = machine(law, 50 * MIB);
    let team = machine.start(10_000, Load::greedy(disk).writes_of(4 * KIB));
    machine.run(30);
    // A writer gets a page and a quarter each second, so a short window would measure the rounding.
    let report = machine.run(40);
    near("rate", report.rate(&team), 50 * MIB, 5);
    let limit = if law == Law::ADAPTIVE {
        THRESH
    } else {
        100 * MIB
    };
    at_most("backlog", report.disk(disk).peak, limit);
    at_most("spread", report.spread(&team), 1.1);
}
under!(ten_thousand_writers_share_a_slow_disk: adaptive, adaptive_streams, adaptive_all);
