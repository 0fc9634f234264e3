// SPDX-License-Identifier: GPL-2.0

//! Proportional shares of a saturated device.

use wbpace_policy::{IoClass, Weight};
use wbpace_sim::{Cgroup, DiskId, Load, Machine, Team, MIB};

use crate::check::{at_least, at_most, machine, near, under, Law};

const SPEED: u64 = 70 * MIB;

fn weighted(machine: &mut Machine, weight: u64, count: usize, load: Load) -> Team {
    let cgroup = machine.add_cgroup(Cgroup {
        weight: Weight::new(weight),
        ..Cgroup::default()
    });
    machine.start(count, load.inside(cgroup))
}

fn ioniced(disk: DiskId, class: IoClass, level: u8) -> Load {
    Load {
        weight: Weight::of_ionice(class, level),
        ..Load::greedy(disk)
    }
}

fn weights_hold_whatever_the_number_of_writers(law: Law) {
    for counts in [[1, 1, 1], [8, 3, 1], [1, 4, 32]] {
        let (mut machine, disk) = machine(law, SPEED);
        let teams =
            [0, 1, 2].map(|i| weighted(&mut machine, 100 << i, counts[i], Load::greedy(disk)));
        machine.run(20);
        let report = machine.run(20);
        for (i, team) in teams.iter().enumerate() {
            let what = format!("cgroup {i} of {counts:?}");
            near(what, report.rate(team), (SPEED / 7) << i, 5);
        }
        near("throughput", report.throughput(disk), SPEED, 3);
    }
}
under!(weights_hold_whatever_the_number_of_writers: adaptive, adaptive_all, classic);

fn an_unused_share_goes_to_the_others(law: Law) {
    let (mut machine, disk) = machine(law, SPEED);
    let modest = weighted(&mut machine, 1000, 1, Load::light(disk, 5 * MIB));
    let greedy = weighted(&mut machine, 100, 2, Load::greedy(disk));
    machine.run(20);
    let report = machine.run(law.window_beside_a_slow_cgroup());
    near("modest", report.rate(&modest), 5 * MIB, 1);
    near("greedy", report.rate(&greedy), SPEED - 5 * MIB, 3);
}
under!(an_unused_share_goes_to_the_others: adaptive, adaptive_all, classic);

fn the_lowest_weight_does_not_starve(law: Law) {
    let (mut machine, disk) = machine(law, SPEED);
    let least = weighted(&mut machine, 1, 1, Load::greedy(disk));
    weighted(&mut machine, 10_000, 1, Load::greedy(disk));
    machine.run(20);
    let report = machine.run(60);
    at_least("rate", report.rate(&least), SPEED / 10_001 / 2);
    near("throughput", report.throughput(disk), SPEED, 3);
}
under!(the_lowest_weight_does_not_starve: adaptive, adaptive_all, classic);

fn four_ionice_levels_halve_a_share(law: Law) {
    let (mut machine, disk) = machine(law, SPEED);
    let [high, normal] =
        [0, 4].map(|level| machine.start(1, ioniced(disk, IoClass::BestEffort, level)));
    machine.run(30);
    let report = machine.run(20);
    near("level 0", report.rate(&high), SPEED * 2 / 3, 5);
    near("level 4", report.rate(&normal), SPEED / 3, 5);
}
under!(four_ionice_levels_halve_a_share: adaptive, adaptive_all, classic);

fn the_idle_class_yields(law: Law) {
    for apart in [false, true] {
        let (mut machine, disk) = machine(law, SPEED);
        let load = ioniced(disk, IoClass::Idle, 0);
        let idle = if apart {
            weighted(&mut machine, 100, 1, load)
        } else {
            machine.start(1, load)
        };
        machine.start(1, Load::greedy(disk));
        machine.run(30);
        let report = machine.run(20);
        at_most("idle", report.rate(&idle), SPEED / 10);
        at_least("idle", report.rate(&idle), SPEED / 100);
        near("throughput", report.throughput(disk), SPEED, 3);
    }
}
under!(the_idle_class_yields: adaptive, adaptive_all, classic);

fn the_idle_class_alone_gets_everything(law: Law) {
    let (mut machine, disk) = machine(law, SPEED);
    let idle = machine.start(1, ioniced(disk, IoClass::Idle, 0));
    machine.run(20);
    near("idle", machine.run(20).rate(&idle), SPEED, 3);
}
under!(the_idle_class_alone_gets_everything: adaptive, adaptive_all, classic);
