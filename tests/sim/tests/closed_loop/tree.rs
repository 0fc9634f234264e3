// SPDX-License-Identifier: GPL-2.0

//! Shares down the cgroup tree.

use wbpace_policy::{IoClass, Rate, Weight};
use wbpace_sim::{Cgroup, CgroupId, Disk, DiskId, Load, Machine, Team, KIB, MIB};

use crate::check::{at_least, at_most, machine, mounted, near, under, Law};

const SPEED: u64 = 120 * MIB;

fn below(parent: CgroupId) -> Cgroup {
    Cgroup {
        parent: Some(parent),
        ..Cgroup::default()
    }
}

fn copy(machine: &mut Machine, disk: DiskId, settings: Cgroup) -> Team {
    let cgroup = machine.add_cgroup(settings);
    machine.start(1, Load::greedy(disk).inside(cgroup))
}

/// Each team gets its part of the `whole`, and the disk stays busy.
#[track_caller]
fn divided(machine: &mut Machine, disk: DiskId, whole: u64, parts: &[(&Team, u64)]) {
    machine.run(20);
    let report = machine.run(20);
    for (index, (team, part)) in parts.iter().enumerate() {
        let what = format!("team {index}");
        near(what, report.rate(team), SPEED * part / whole, 7);
    }
    near("throughput", report.throughput(disk), SPEED, 3);
}

fn more_cgroups_buy_a_tenant_nothing(law: Law) {
    for count in [2, 8, 30] {
        let (mut machine, disk) = machine(law, SPEED);
        let many = machine.add_cgroup(Cgroup::default());
        let teams: Vec<_> = (0..count)
            .map(|_| copy(&mut machine, disk, below(many)))
            .collect();
        // It comes late, and finds the disk taken.
        machine.run(15);
        let one = copy(&mut machine, disk, Cgroup::default());
        divided(
            &mut machine,
            disk,
            2 * count,
            &[(&one, count), (&teams[0], 1)],
        );
    }
}
under!(more_cgroups_buy_a_tenant_nothing: adaptive, adaptive_all, classic);

fn io_weight_ranks_siblings_only(law: Law) {
    let (mut machine, disk) = machine(law, SPEED);
    let slice = machine.add_cgroup(Cgroup::default());
    let [light, heavy] = [100, 400].map(|weight| {
        let io_weight = Weight::new(weight);
        copy(
            &mut machine,
            disk,
            Cgroup {
                io_weight,
                ..below(slice)
            },
        )
    });
    divided(&mut machine, disk, 5, &[(&light, 1), (&heavy, 4)]);
    let outsider = copy(&mut machine, disk, Cgroup::default());
    divided(
        &mut machine,
        disk,
        10,
        &[(&light, 1), (&heavy, 4), (&outsider, 5)],
    );
}
under!(io_weight_ranks_siblings_only: adaptive, adaptive_all, classic);

#[test]
fn weights_hold_while_a_burst_drains() {
    for speed in [2 * MIB, 10 * MIB, 30 * MIB] {
        let (mut machine, disk) = mounted(Law::ADAPTIVE, Disk::even(speed));
        let [light, heavy] = [100, 400].map(|weight| {
            let io_weight = Weight::new(weight);
            copy(
                &mut machine,
                disk,
                Cgroup {
                    io_weight,
                    ..Cgroup::default()
                },
            )
        });
        machine.run(10);
        for phase in 0..8 {
            let report = machine.run(20);
            let what = format!("phase {phase} at {speed} B/s");
            near(what, report.rate(&heavy), 4 * report.rate(&light), 10);
        }
    }
}

/// It stands in for a journal commit that stops the writers, and not the disk.
fn pause_all(machine: &mut Machine, teams: &[(Team, Load)]) {
    for (team, load) in teams {
        machine.change(team, load.up_to(0));
    }
    machine.run(1);
    for (team, load) in teams {
        machine.change(team, *load);
    }
}

#[test]
fn weights_hold_deep_in_the_tree_after_everyone_has_been_stopped() {
    let (mut machine, disk) = mounted(Law::ADAPTIVE, Disk::even(SPEED));
    let top = machine.add_cgroup(Cgroup::default());
    let slice = (0..4).fold(top, |parent, _| machine.add_cgroup(below(parent)));
    let teams = [100, 400].map(|weight| {
        let io_weight = Weight::new(weight);
        let load = Load::greedy(disk).inside(machine.add_cgroup(Cgroup {
            io_weight,
            ..below(slice)
        }));
        (machine.start(1, load), load)
    });
    machine.run(20);
    let [(light, _), (heavy, _)] = &teams;
    for _ in 0..4 {
        pause_all(&mut machine, &teams);
        let report = machine.run(4);
        near("heavy", report.rate(heavy), 4 * report.rate(light), 10);
        at_most("worst write", report.worst_ms(light), 50.0);
    }
}

fn a_rule_ranks_cousins_too(law: Law) {
    let (mut machine, disk) = machine(law, SPEED);
    let [light, heavy] = [50, 200].map(|weight| {
        let (slice, weight) = (machine.add_cgroup(Cgroup::default()), Weight::new(weight));
        copy(
            &mut machine,
            disk,
            Cgroup {
                weight,
                ..below(slice)
            },
        )
    });
    divided(&mut machine, disk, 5, &[(&light, 1), (&heavy, 4)]);
}
under!(a_rule_ranks_cousins_too: adaptive, adaptive_all, classic);

#[test]
fn ionice_lowers_a_tenants_share_and_never_raises_it() {
    for (class, parts) in [(IoClass::Realtime, 100), (IoClass::Idle, 6)] {
        let (mut machine, disk) = machine(Law::ADAPTIVE, SPEED);
        let slice = machine.add_cgroup(Cgroup::default());
        let load = Load {
            weight: Weight::of_ionice(class, 0),
            ..Load::greedy(disk).inside(machine.add_cgroup(below(slice)))
        };
        let niced = machine.start(1, load);
        let other = copy(&mut machine, disk, Cgroup::default());
        divided(
            &mut machine,
            disk,
            100 + parts,
            &[(&niced, parts), (&other, 100)],
        );
    }
}

#[test]
fn a_service_that_yields_costs_its_sibling_nothing() {
    let (mut machine, disk) = machine(Law::ADAPTIVE, SPEED);
    let slice = machine.add_cgroup(Cgroup::default());
    let weight = Weight::new(2);
    let backup = copy(
        &mut machine,
        disk,
        Cgroup {
            weight,
            ..below(slice)
        },
    );
    let sibling = copy(&mut machine, disk, below(slice));
    let outsider = copy(&mut machine, disk, Cgroup::default());
    divided(&mut machine, disk, 2, &[(&sibling, 1), (&outsider, 1)]);
    at_most("backup", machine.run(20).rate(&backup), SPEED / 40);
}

/// Whatever the capped cgroup is due, and although it holds a backlog for minutes.
fn a_capped_cgroup_keeps_nothing_from_the_others(law: Law) {
    for (cap, weight) in [(100 * KIB, 100), (100 * KIB, 1000), (10 * MIB, 1000)] {
        let (mut machine, disk) = machine(law, SPEED);
        let capped = Cgroup {
            io_max: Some(Rate(cap)),
            io_weight: Weight::new(weight),
            ..Cgroup::default()
        };
        copy(&mut machine, disk, capped);
        machine.run(15);
        let slice = machine.add_cgroup(Cgroup::default());
        for _ in 0..2 {
            copy(&mut machine, disk, below(slice));
        }
        machine.run(30);
        let what = format!("beside {cap} B/s of weight {weight}");
        at_least(what, machine.run(20).throughput(disk), SPEED * 9 / 10);
    }
}
under!(a_capped_cgroup_keeps_nothing_from_the_others: adaptive, adaptive_all);
