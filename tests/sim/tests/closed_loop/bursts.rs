// SPDX-License-Identifier: GPL-2.0

//! With `backlog_scope=streams`, a burst is absorbed, and a stream that outlasts it is steered to the time bound.

use wbpace_policy::{Nanos, Pages, Rate, Treatment};
use wbpace_sim::{Cgroup, Disk, DiskId, Load, Machine, Style, Team, GIB, KIB, MIB};

use crate::check::{at_least, at_most, machine, mounted, near, timed, Law};

const SPEED: u64 = 50 * MIB;
const BOUND: u64 = 2 * SPEED;

/// A stream that has outlasted its burst, which has drained.
pub fn steered(speed: u64) -> (Machine, DiskId, Team) {
    let (mut machine, disk) = mounted(Law::ADAPTIVE_STREAMS, Disk::even(speed));
    let stream = machine.start(1, Load::greedy(disk));
    machine.run(5 + GIB / speed);
    (machine, disk, stream)
}

#[test]
fn a_burst_is_absorbed_and_left_to_expire() {
    let (mut machine, disk) = mounted(Law::ADAPTIVE_STREAMS, Disk::even(SPEED));
    let save = machine.start(1, Load::greedy(disk).up_to(250 * MIB));
    let report = machine.run(29);
    assert_eq!(report.treatment(&save), Some(Treatment::Burst));
    assert_eq!(report.worst_ms(&save), 0.0);
    assert_eq!(report.disk(disk).written, 0);
    assert_eq!(machine.run(12).disk(disk).written, 250 * MIB);
}

#[test]
fn a_stream_that_outlasts_its_burst_is_steered_to_the_bound() {
    let (mut machine, disk) = mounted(Law::ADAPTIVE_STREAMS, Disk::even(SPEED));
    let stream = machine.start(1, Load::greedy(disk));
    let start = machine.run(25);
    at_least("the burst", start.disk(disk).peak, 400 * MIB);
    at_most("worst write", start.worst_ms(&stream), 100.0);
    near("throughput", start.throughput(disk), SPEED, 3);
    assert_eq!(start.changes(&stream), 1);
    let report = machine.run(60);
    assert_eq!(report.treatment(&stream), Some(Treatment::Stream));
    assert_eq!(report.changes(&stream), 0);
    at_most("backlog", report.disk(disk).peak, BOUND);
    near("rate", report.rate(&stream), SPEED, 3);
}

#[test]
fn a_sync_beside_a_stream_earns_it_no_new_burst() {
    let (mut machine, disk, stream) = steered(SPEED);
    for _ in 0..5 {
        at_most("sync", machine.sync().seconds(), 2.0);
        let report = machine.run(2);
        at_most("backlog", report.disk(disk).peak, BOUND);
        assert_eq!(report.changes(&stream), 0);
    }
}

#[test]
fn a_streams_own_syncs_earn_it_no_new_burst() {
    let (mut machine, disk, stream) = steered(SPEED);
    machine.change(&stream, Load::greedy(disk).committing(300 * MIB));
    let report = machine.run(60);
    at_most("backlog", report.disk(disk).peak, BOUND);
    assert_eq!(report.changes(&stream), 0);
}

#[test]
fn a_sync_in_which_the_device_stops_earns_no_new_burst() {
    let (mut machine, disk, stream) = steered(SPEED);
    machine.change(&stream, Load::greedy(disk).committing(64 * KIB));
    machine.disk(disk).speed = Rate::ZERO;
    machine.run(2);
    machine.change(&stream, Load::greedy(disk));
    machine.disk(disk).speed = Rate(SPEED);
    let report = machine.run(10);
    at_most("backlog", report.disk(disk).peak, BOUND);
    assert_eq!(report.changes(&stream), 0);
}

#[test]
fn a_removable_device_is_held_from_its_first_pages() {
    for speed in [10 * MIB, SPEED] {
        let (mut machine, disk) = mounted(Law::ADAPTIVE_STREAMS, Disk::even(speed).removable());
        let copy = machine.start(1, Load::greedy(disk));
        let report = machine.run(20);
        assert_eq!(report.treatment(&copy), Some(Treatment::Removable));
        at_most("backlog", report.disk(disk).peak, 2 * speed);
        near("throughput", report.throughput(disk), speed, 3);
    }
}

#[test]
fn a_removable_device_that_completes_in_bursts_reaches_its_speed() {
    for burst_ms in [500, 700, 900, 1000, 1100, 1500, 2000] {
        let stick = Disk::bursty(SPEED, Nanos::from_millis(burst_ms)).removable();
        let (mut machine, disk) = mounted(Law::ADAPTIVE, stick);
        machine.start(1, Load::greedy(disk));
        machine.run(40);
        near(burst_ms, machine.run(60).throughput(disk), SPEED, 5);
    }
}

#[test]
fn a_burst_is_no_more_than_a_known_speed_writes_before_it_expires() {
    const SLOW: u64 = 4 * MIB;
    for seconds in [10, 30] {
        let (mut machine, disk) = mounted(Law::ADAPTIVE_STREAMS, Disk::even(SLOW));
        machine.disk(disk).knobs.expiry = Nanos::SECOND.scaled(seconds, 1);
        let first = machine.start(1, Load::greedy(disk).up_to(400 * MIB));
        machine.finish(&first);
        machine.run(200);
        machine.start(1, Load::greedy(disk));
        near(
            "the burst",
            machine.run(20).disk(disk).peak,
            seconds * SLOW,
            10,
        );
    }
}

#[test]
fn a_tebibyte_of_memory_does_not_widen_a_burst() {
    let (mut machine, disk) = mounted(Law::ADAPTIVE_STREAMS, Disk::even(SPEED));
    let first = machine.start(1, Load::greedy(disk).up_to(GIB));
    timed(&mut machine, &first, disk);
    machine.run(10);
    machine.available = Pages::from_bytes(1024 * GIB);
    machine.start(1, Load::greedy(disk));
    near("the burst", machine.run(90).disk(disk).peak, 30 * SPEED, 10);
    at_most("backlog", machine.run(10).disk(disk).peak, BOUND);
}

#[test]
fn an_untried_device_gets_only_its_first_allowance() {
    for style in [Style::Stream, Style::Scatter(GIB)] {
        let (mut machine, disk) = machine(Law::ADAPTIVE_STREAMS, 0);
        let writer = machine.start(1, Load::greedy(disk).styled(style));
        let report = machine.run(60);
        assert_eq!(report.treatment(&writer), Some(Treatment::Untried));
        at_most("stuck", report.disk(disk).peak, 16 * MIB + 64 * KIB);
    }
}

fn the_rest_opens_after(seconds: u64) {
    let (mut machine, disk) = machine(Law::ADAPTIVE_STREAMS, 0);
    let save = machine.start(1, Load::greedy(disk).up_to(150 * MIB));
    machine.run(seconds);
    machine.disk(disk).speed = Rate(SPEED);
    at_most("the rest", machine.finish(&save).seconds(), 0.5);
}

#[test]
fn the_first_completion_opens_the_rest() {
    the_rest_opens_after(0);
}

#[test]
fn the_first_completion_opens_the_rest_of_a_disk_that_had_to_spin_up() {
    the_rest_opens_after(5);
}

#[test]
fn one_cgroups_burst_does_not_hold_back_anothers_stream() {
    let (mut machine, disk, stream) = steered(SPEED);
    let cgroup = machine.add_cgroup(Cgroup::default());
    let save = machine.start(1, Load::greedy(disk).inside(cgroup).up_to(200 * MIB));
    let report = machine.run(20);
    at_most("the save", report.worst_ms(&save), 0.0);
    at_most("worst write", report.worst_ms(&stream), 50.0);
    // The disk has no more than the burst to write for the other cgroup.
    at_least(
        "rate",
        report.rate(&stream),
        (SPEED - 200 * MIB / 20) * 97 / 100,
    );
    near("throughput", report.throughput(disk), SPEED, 3);
}

#[test]
fn a_copy_to_a_removable_device_is_held_beside_a_writer_that_is_not() {
    let (mut machine, disk) = mounted(Law::ADAPTIVE_STREAMS, Disk::even(SPEED).removable());
    machine.start(1, Load::greedy(disk));
    machine.run(10);
    let recorder = machine.start(1, Load::light(disk, SPEED * 9 / 10));
    let report = machine.run(60);
    at_most("the recorder", report.worst_ms(&recorder), 10.0);
    at_most("backlog", report.disk(disk).peak, BOUND);
}

#[test]
fn mappings_that_fill_memory_are_paced_evenly() {
    for cgroups in [1, 3] {
        let (mut machine, disk) = mounted(Law::ADAPTIVE_STREAMS, Disk::even(10 * MIB));
        let load = Load::greedy(disk).styled(Style::Mapped(64 * GIB));
        let teams: Vec<_> = (0..cgroups)
            .map(|_| {
                let cgroup = machine.add_cgroup(Cgroup::default());
                machine.start(1, load.inside(cgroup))
            })
            .collect();
        machine.run(30);
        let report = machine.run(60);
        at_most("backlog", report.disk(disk).peak, 3 * GIB / 5 * 19 / 20);
        for team in &teams {
            at_most("worst write", report.worst_ms(team), 20.0 * cgroups as f64);
            near("rate", report.rate(team), 10 * MIB / cgroups, 3);
        }
    }
}
