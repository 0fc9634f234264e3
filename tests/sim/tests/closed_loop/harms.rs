// SPDX-License-Identifier: GPL-2.0

//! What a time bound on every page costs, and the default does not.
//!
//! Each case runs three times: without a time bound, which is what the stock kernel gives, with the
//! defaults, and with the bound on every writer. The last shows that the case can tell the difference.

use wbpace_policy::{Nanos, Rate};
use wbpace_sim::{Cgroup, Disk, DiskId, Load, Machine, Style, GIB, KIB, MIB};

use crate::check::{at_least, at_most, mounted, timed, Law, Timing};

/// The outcomes without a time bound, with the defaults, and with the bound on every writer.
fn compare<T>(disk: Disk, case: impl Fn(&mut Machine, DiskId) -> T) -> [T; 3] {
    let mut unbound = disk;
    unbound.knobs.backlog = Nanos::ZERO;
    [
        (Law::ADAPTIVE, unbound),
        (Law::ADAPTIVE, disk),
        (Law::ADAPTIVE_ALL, disk),
    ]
    .map(|(law, disk)| {
        let (mut machine, disk) = mounted(law, disk);
        case(&mut machine, disk)
    })
}

fn time(machine: &mut Machine, load: Load) -> Timing {
    let team = machine.start(1, load);
    timed(machine, &team, load.disk)
}

fn cloud() -> Disk {
    Disk::even(125 * MIB)
}

fn scatterer(disk: DiskId) -> Load {
    Load::greedy(disk)
        .writes_of(4 * KIB)
        .styled(Style::Scatter(16 * GIB))
}

#[test]
fn a_scattered_download_reaches_a_stick_in_one_sweep() {
    const SIZE: u64 = 192 * MIB;
    let [unbound, default, all] = compare(Disk::stick(), |machine, disk| {
        let load = Load::greedy(disk).writes_of(16 * KIB).up_to(SIZE);
        time(machine, load.styled(Style::Scatter(SIZE))).total
    });
    at_least("bound for all", all, unbound * 3.0);
    at_most("total", default, unbound * 1.05 + 0.1);
}

#[test]
fn a_copy_does_not_drag_its_table_out() {
    let fat = Disk {
        has_table: true,
        ..Disk::stick()
    };
    let [unbound, default, all] = compare(fat, |machine, disk| {
        time(machine, Load::greedy(disk).up_to(400 * MIB))
    });
    at_least("bound for all", all.total, unbound.total * 1.2);
    at_most("total", default.total, unbound.total * 1.05 + 0.1);
    at_most("flush", default.flush, 3.0);
}

fn a_save_follows_a_cap_of(cap: u64) {
    let [unbound, default, all] = compare(cloud(), |machine, disk| {
        let capped = machine.add_cgroup(Cgroup {
            io_max: Some(Rate(cap)),
            ..Cgroup::default()
        });
        let free = machine.add_cgroup(Cgroup::default());
        machine.start(1, Load::greedy(disk).inside(capped).up_to(64 * MIB));
        machine.run(40);
        let save = machine.start(1, Load::greedy(disk).inside(free).up_to(200 * MIB));
        machine.finish(&save).seconds()
    });
    at_least("bound for all", all, unbound * 3.0);
    at_most("the save", default, unbound * 1.2);
}

#[test]
fn a_save_does_not_inherit_a_low_io_max() {
    a_save_follows_a_cap_of(MIB);
}

#[test]
fn a_save_does_not_inherit_a_very_low_io_max() {
    a_save_follows_a_cap_of(100 * KIB);
}

/// The kernel's timer has them written, since their cgroup has no part in the device's completions.
#[test]
fn pages_that_rest_beside_a_copy_are_not_left_for_the_final_sync() {
    let [unbound, default, _] = compare(Disk::stick(), |machine, disk| {
        let capped = machine.add_cgroup(Cgroup {
            io_max: Some(Rate(4 * MIB)),
            ..Cgroup::default()
        });
        let load = Load::greedy(disk).inside(capped).up_to(200 * MIB);
        machine.start(1, load.styled(Style::Mapped(100 * MIB)));
        machine.start(1, Load::light(disk, 6 * MIB).writes_of(256 * KIB));
        machine.run(28).disk(disk).written
    });
    at_least("written", default, 28 * 6 * MIB + 40 * MIB);
    at_least("written", default, unbound);
}

#[test]
fn a_save_does_not_inherit_a_scatterers_speed() {
    let [unbound, default, all] = compare(Disk::hard(), |machine, disk| {
        time(machine, scatterer(disk).up_to(12 * MIB));
        machine.run(60);
        time(machine, Load::greedy(disk).up_to(100 * MIB)).work
    });
    at_least("bound for all", all, unbound * 2.0);
    at_most("the save", default, unbound * 1.2);
}

#[test]
fn a_copy_keeps_its_speed_beside_a_scatterer() {
    let [unbound, default, all] = compare(Disk::hard(), |machine, disk| {
        machine.start(1, scatterer(disk));
        machine.run(60);
        let copy = machine.start(1, Load::greedy(disk).writes_of(MIB));
        machine.run(30);
        machine.run(60).rate(&copy)
    });
    at_most("bound for all", all, unbound / 2);
    at_least("the copy", default, unbound * 95 / 100);
}

/// The card sustains 12 MiB/s, however long it stops.
fn a_recorder_is_not_paused(stop_ms: u64, rate: u64, copies: usize) {
    let card = Disk::stick().stalling(64 * MIB * stop_ms / 1000, Nanos::from_millis(stop_ms));
    let [_, default, all] = compare(card, |machine, disk| {
        let recorder = machine.start(1, Load::light(disk, rate).writes_of(256 * KIB));
        machine.start(copies, Load::greedy(disk));
        machine.run(180).worst_ms(&recorder)
    });
    at_least("bound for all", all, 100.0);
    at_most("worst write", default, 10.0);
}

#[test]
fn a_recorder_rides_out_short_stops() {
    a_recorder_is_not_paused(1500, 8 * MIB, 0);
}

#[test]
fn a_recorder_rides_out_long_stops() {
    a_recorder_is_not_paused(7000, 8 * MIB, 0);
}

#[test]
fn a_recorder_beside_a_copy_rides_out_short_stops() {
    a_recorder_is_not_paused(1500, 4 * MIB, 1);
}

#[test]
fn a_recorder_beside_a_copy_rides_out_long_stops() {
    a_recorder_is_not_paused(7000, 4 * MIB, 1);
}

#[test]
fn a_recorder_that_needs_most_of_a_card_rides_out_short_stops_beside_a_copy() {
    a_recorder_is_not_paused(1500, 8 * MIB, 1);
}

#[test]
fn a_recorder_that_needs_most_of_a_card_rides_out_long_stops_beside_a_copy() {
    a_recorder_is_not_paused(7000, 8 * MIB, 1);
}

fn the_cache_saves_writes(style: Style) {
    let [unbound, default, all] = compare(cloud(), |machine, disk| {
        time(machine, Load::greedy(disk).styled(style).up_to(2 * GIB))
    });
    at_least("bound for all", all.written, unbound.written * 2 + 32 * MIB);
    at_most("bytes written", default.written, unbound.written);
    at_most("work", default.work, unbound.work * 1.1);
}

#[test]
fn rewrites_are_absorbed() {
    the_cache_saves_writes(Style::Rewrite(128 * MIB));
}

#[test]
fn scattered_rewrites_are_absorbed() {
    the_cache_saves_writes(Style::Scatter(128 * MIB));
}

#[test]
fn passes_over_a_mapping_are_absorbed() {
    the_cache_saves_writes(Style::Mapped(128 * MIB));
}

#[test]
fn temporary_files_die_unwritten() {
    the_cache_saves_writes(Style::Temporary(128 * MIB));
}
