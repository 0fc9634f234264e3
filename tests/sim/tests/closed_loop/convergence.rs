// SPDX-License-Identifier: GPL-2.0

//! N greedy writers get bandwidth ÷ N each, in even steps.

use wbpace_policy::{Nanos, PolicyKind};
use wbpace_sim::{Disk, Load, KIB, MIB};

use crate::check::{at_least, at_most, machine, near, under, Law, THRESH};

const SPEED: u64 = 50 * MIB;

fn each_gets_its_part(law: Law, counts: &[usize]) {
    for &count in counts {
        let (mut machine, disk) = machine(law, SPEED);
        let team = machine.start(count, Load::greedy(disk));
        let start = machine.run(40);
        let report = machine.run(20);
        for writer in report.writers(&team) {
            near(count, writer.bytes / 20, SPEED / count as u64, 5);
        }
        near("throughput", report.throughput(disk), SPEED, 1);
        // Each writer can be one write past the limit.
        let slack = count as u64 * 64 * KIB;
        at_most("backlog", start.disk(disk).peak, THRESH + slack);
    }
}

fn a_few_writers_share_evenly(law: Law) {
    each_gets_its_part(law, &[1, 2, 10]);
}
under!(a_few_writers_share_evenly: adaptive, adaptive_all, classic, threshold);

fn a_hundred_writers_share_evenly(law: Law) {
    each_gets_its_part(law, &[100]);
}
under!(a_hundred_writers_share_evenly: adaptive, adaptive_all, classic);

fn writers_come_and_go(law: Law) {
    let (mut machine, disk) = machine(law, SPEED);
    let stayers = machine.start(2, Load::greedy(disk));
    machine.run(20);
    let guests = machine.start(8, Load::greedy(disk));
    machine.run(20);
    let report = machine.run(10);
    near("stayers", report.rate(&stayers), SPEED / 5, 10);
    near("guests", report.rate(&guests), SPEED * 4 / 5, 10);
    machine.stop(&guests);
    near("throughput", machine.run(20).throughput(disk), SPEED, 3);
    near("alone again", machine.run(10).rate(&stayers), SPEED, 10);
}
under!(writers_come_and_go: adaptive, adaptive_all, classic, threshold);

fn the_size_of_a_write_buys_nothing(law: Law) {
    let (mut machine, disk) = machine(law, 30 * MIB);
    let teams = [4 * KIB, 64 * KIB, MIB]
        .map(|size| (size, machine.start(1, Load::greedy(disk).writes_of(size))));
    machine.run(40);
    let report = machine.run(20);
    for (size, team) in teams {
        near(size, report.rate(&team), 10 * MIB, 10);
    }
}
under!(the_size_of_a_write_buys_nothing: adaptive, adaptive_all, classic, threshold);

fn bursts_keep_a_disk_busy(law: Law, periods_ms: &[u64], spread: f64) {
    for &burst_ms in periods_ms {
        let (mut machine, disk) = machine(law, SPEED);
        *machine.disk(disk) = Disk::bursty(SPEED, Nanos::from_millis(burst_ms));
        let team = machine.start(4, Load::greedy(disk));
        machine.run(30);
        let report = machine.run(30);
        near(burst_ms, report.throughput(disk), SPEED, 3);
        near("estimate", machine.estimate(disk).0, SPEED, 25);
        at_most("spread", report.spread(&team), spread);
    }
}

fn short_bursts_keep_a_disk_busy(law: Law) {
    bursts_keep_a_disk_busy(law, &[100, 500], 1.05);
}
under!(short_bursts_keep_a_disk_busy: adaptive, adaptive_all, classic, threshold);

fn long_bursts_keep_a_disk_busy(law: Law) {
    let spread = match law.policy {
        // More completes at once than the range in which memory paces, so the writers race in free run.
        _ if law == Law::ADAPTIVE => 1.25,
        // Half of the time bound completes at once, and the writers race to fill it.
        PolicyKind::Adaptive => 1.1,
        _ => 1.05,
    };
    bursts_keep_a_disk_busy(law, &[1000], spread);
}
under!(long_bursts_keep_a_disk_busy: adaptive, adaptive_streams, adaptive_all, classic);

fn the_policy_can_change_under_load(law: Law) {
    let (mut machine, disk) = machine(law, SPEED);
    let team = machine.start(10, Load::greedy(disk));
    machine.run(5);
    for policy in PolicyKind::ALL.into_iter().cycle().take(12) {
        machine.policy = policy;
        let report = machine.run(2);
        near(policy.name(), report.throughput(disk), SPEED, 3);
        at_least("progress", report.rate(&team), 1);
        at_most("backlog", report.disk(disk).peak, THRESH + MIB);
    }
}
under!(the_policy_can_change_under_load: adaptive, adaptive_all);

#[test]
fn classic_settles_at_its_setpoint() {
    let (mut machine, disk) = machine(Law::CLASSIC, SPEED);
    let team = machine.start(10, Load::greedy(disk));
    machine.run(60);
    let report = machine.run(20);
    // Free run ends at 3/4 of the limit, and the setpoint is midway from there.
    near("backlog", report.disk(disk).backlog, THRESH * 7 / 8, 5);
    at_most("worst write", report.worst_ms(&team), 70.0);
}

fn paces_evenly(law: Law, count: usize, write: u64, startup_ms: f64, worst_ms: f64, spread: f64) {
    let (mut machine, disk) = machine(law, SPEED);
    let team = machine.start(count, Load::greedy(disk).writes_of(write));
    at_most("start", machine.run(20).worst_ms(&team), startup_ms);
    let report = machine.run(20);
    at_most("worst write", report.worst_ms(&team), worst_ms);
    at_most("spread", report.spread(&team), spread);
    for _ in 0..5 {
        near("one second", machine.run(1).rate(&team), SPEED, 5);
    }
}

fn it_paces_one_writer_evenly(law: Law) {
    paces_evenly(law, 1, 64 * KIB, 100.0, 5.0, 1.0);
}
under!(it_paces_one_writer_evenly: adaptive, adaptive_all);

fn it_paces_ten_writers_evenly(law: Law) {
    paces_evenly(law, 10, 64 * KIB, 100.0, 20.0, 1.02);
}
under!(it_paces_ten_writers_evenly: adaptive, adaptive_all);

fn it_paces_a_hundred_writers_evenly(law: Law) {
    paces_evenly(law, 100, 64 * KIB, 400.0, 170.0, 1.03);
}
under!(it_paces_a_hundred_writers_evenly: adaptive, adaptive_all);

fn it_paces_a_thousand_writers_evenly(law: Law) {
    paces_evenly(law, 1000, 4 * KIB, 1000.0, 200.0, 1.1);
}
under!(it_paces_a_thousand_writers_evenly: adaptive, adaptive_all);
