// SPDX-License-Identifier: GPL-2.0

//! A saturated disk's time, divided between a stream and a scatterer.

use wbpace_policy::{IoClass, Nanos, Weight};
use wbpace_sim::{Cgroup, CgroupId, Disk, DiskId, Load, Machine, Style, Team, GIB, KIB, MIB};

use crate::check::{at_least, at_most, mounted, near, Law};

const SPEED: u64 = 120 * MIB;

fn scatterer(disk: DiskId) -> Load {
    Load::greedy(disk)
        .writes_of(4 * KIB)
        .styled(Style::Scatter(16 * GIB))
}

/// A hard disk on which a scatterer has filled memory, and the speed that it has alone.
fn scattered(disk: Disk) -> (Machine, DiskId, Team, u64) {
    let (mut machine, disk) = mounted(Law::ADAPTIVE, disk);
    let seeky = machine.start(1, scatterer(disk));
    machine.run(30);
    let alone = machine.run(30).rate(&seeky);
    (machine, disk, seeky, alone)
}

#[test]
fn a_scatterer_that_is_alone_loses_nothing() {
    let mut unbound = Disk::hard();
    unbound.knobs.backlog = Nanos::ZERO;
    near("alone", scattered(Disk::hard()).3, scattered(unbound).3, 2);
}

#[test]
fn a_copy_and_a_scatterer_get_half_of_the_time_each() {
    let (mut machine, disk, seeky, alone) = scattered(Disk::hard());
    let copy = machine.start(1, Load::greedy(disk));
    let report = machine.run(15);
    at_least("the copy at first", report.rate(&copy), SPEED / 3);
    at_most(
        "the scatterer's worst write",
        report.worst_ms(&seeky),
        250.0,
    );
    machine.run(120);
    let report = machine.run(60);
    near("the copy", report.rate(&copy), SPEED / 2, 15);
    at_least("the scatterer", report.rate(&seeky), alone * 2 / 5);
    at_most("the copy's worst write", report.worst_ms(&copy), 250.0);

    machine.stop(&copy);
    machine.run(15);
    at_least(
        "alone again",
        machine.run(30).rate(&seeky),
        alone * 95 / 100,
    );
}

/// Each has a flusher, so the disk divides its time. This one seeks between any two requests.
#[test]
fn a_copy_from_another_cgroup_is_not_held_to_the_scatterers_speed() {
    let (mut machine, disk, seeky, alone) = scattered(Disk::hard());
    let cgroup = machine.add_cgroup(Cgroup::default());
    let copy = machine.start(1, Load::greedy(disk).inside(cgroup));
    machine.run(20);
    let report = machine.run(40);
    at_least("the copy", report.rate(&copy), alone * 3 / 2);
    at_most(
        "the scatterer's worst write",
        report.worst_ms(&seeky),
        250.0,
    );
}

#[test]
fn a_copy_that_yields_takes_little_time() {
    for is_apart in [false, true] {
        let (mut machine, disk, seeky, alone) = scattered(Disk::hard());
        let cgroup = match is_apart {
            true => machine.add_cgroup(Cgroup::default()),
            false => CgroupId::ROOT,
        };
        let weight = Weight::of_ionice(IoClass::Idle, 0);
        let copy = machine.start(
            1,
            Load {
                weight,
                ..Load::greedy(disk).inside(cgroup)
            },
        );
        machine.run(60);
        let report = machine.run(60);
        at_most("the copy", report.rate(&copy), SPEED / 10);
        at_least("the scatterer", report.rate(&seeky), alone * 3 / 4);
    }
}

#[test]
fn a_scatterer_that_yields_still_gets_its_turns() {
    let (mut machine, disk) = mounted(Law::ADAPTIVE, Disk::hard());
    let weight = Weight::new(1);
    let seeky = machine.start(
        1,
        Load {
            weight,
            ..scatterer(disk)
        },
    );
    machine.run(30);
    let copy = machine.start(1, Load::greedy(disk));
    machine.run(10);
    let report = machine.run(60);
    at_least("the copy", report.rate(&copy), SPEED * 2 / 3);
    at_most(
        "the scatterer's worst write",
        report.worst_ms(&seeky),
        1000.0,
    );
}

#[test]
fn a_slow_rewriter_beside_both_is_not_held() {
    let (mut machine, disk, _, _) = scattered(Disk::hard());
    machine.start(1, Load::greedy(disk));
    let light = Load::light(disk, 200 * KIB).styled(Style::Rewrite(8 * MIB));
    let light = machine.start(1, light);
    machine.run(60);
    let report = machine.run(60);
    near("its rate", report.rate(&light), 200 * KIB, 2);
    at_most("its worst write", report.worst_ms(&light), 10.0);
}

/// Sharing time moves work about, and must add none.
#[test]
fn both_are_done_no_later() {
    let even = Disk::even(SPEED);
    for (disk, style, size) in [
        (Disk::hard(), Style::Scatter(16 * GIB), GIB),
        (Disk::hard(), Style::Scatter(GIB), 2 * GIB),
        (Disk::hard(), Style::Rewrite(500 * MIB), 4 * GIB),
        (even, Style::Scatter(560 * MIB), 4 * GIB),
        (even, Style::Rewrite(GIB), 4 * GIB),
    ] {
        let mut unbound = disk;
        unbound.knobs.backlog = Nanos::ZERO;
        let [before, after] = [unbound, disk].map(|disk| {
            let (mut machine, disk) = mounted(Law::ADAPTIVE, disk);
            let other = machine.start(1, scatterer(disk).styled(style).up_to(size));
            let copy = machine.start(1, Load::greedy(disk).up_to(4 * GIB));
            let reports = [
                machine.finish(&other),
                machine.finish(&copy),
                machine.sync(),
            ];
            reports.iter().map(|report| report.seconds()).sum::<f64>()
        });
        at_most(format!("{style:?}"), after, before * 1.05);
    }
}
