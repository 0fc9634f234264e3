// SPDX-License-Identifier: GPL-2.0

//! By default a stream is held only while somebody else pays for its backlog.

use wbpace_policy::{Nanos, Treatment};
use wbpace_sim::{Disk, DiskId, Load, Style, GIB, KIB, MIB};

use crate::check::{at_least, at_most, mounted, near, Law};

const SPEED: u64 = 120 * MIB;

/// The dirty limit of a [`mounted`] disk's machine.
const LIMIT: u64 = 3 * GIB / 5;

fn database(disk: DiskId, millis: u64) -> Load {
    let load = Load::light(disk, 16 * KIB * 1000 / millis).writes_of(16 * KIB);
    load.styled(Style::Scatter(64 * MIB)).committing(16 * KIB)
}

#[test]
fn a_stream_that_costs_nobody_anything_keeps_the_cache_and_is_paced_evenly() {
    let (mut machine, disk) = mounted(Law::ADAPTIVE, Disk::even(SPEED));
    let stream = machine.start(1, Load::greedy(disk).committing(2 * GIB));
    let report = machine.run(60);
    assert_eq!(report.treatment(&stream), Some(Treatment::Burst));
    assert_eq!(report.changes(&stream), 0);
    at_least("backlog", report.disk(disk).peak, LIMIT * 7 / 8);
    at_most("worst write", report.worst_ms(&stream), 20.0);
}

#[test]
fn a_stream_is_held_while_a_database_commits_and_for_half_a_minute_more() {
    let (mut machine, disk) = mounted(Law::ADAPTIVE, Disk::even(SPEED));
    let stream = machine.start(1, Load::greedy(disk));
    machine.run(10);
    let database = machine.start(1, database(disk, 50));
    assert_eq!(machine.run(15).changes(&stream), 1);
    let report = machine.run(20);
    assert_eq!(report.treatment(&stream), Some(Treatment::Commits));
    at_most("backlog", report.disk(disk).peak, SPEED / 10);
    near("commits", report.rate(&database), 20 * 16 * KIB, 5);
    at_least("the stream", report.rate(&stream), SPEED * 9 / 10);
    machine.stop(&database);
    assert_eq!(machine.run(28).changes(&stream), 0);
    assert_eq!(machine.run(5).treatment(&stream), Some(Treatment::Burst));
}

#[test]
fn commits_at_any_rate_cost_a_stream_at_most_a_quarter() {
    for millis in [1, 10, 50, 200, 2000] {
        let [unheld, held] = [Nanos::ZERO, Disk::hard().knobs.backlog].map(|backlog| {
            let (mut machine, disk) = mounted(Law::ADAPTIVE, Disk::hard());
            machine.disk(disk).knobs.backlog = backlog;
            machine.start(1, database(disk, millis));
            let stream = machine.start(1, Load::greedy(disk));
            machine.run(15);
            machine.run(30).rate(&stream)
        });
        at_least(format!("every {millis} ms"), held, unheld * 3 / 4);
    }
}

#[test]
fn a_temporary_file_beside_commits_dies_unwritten() {
    let (mut machine, disk) = mounted(Law::ADAPTIVE, Disk::even(SPEED));
    machine.start(1, database(disk, 50));
    let spill = Load::greedy(disk).styled(Style::Temporary(150 * MIB));
    let spill = machine.start(1, spill.up_to(3 * GIB));
    at_most(
        "written",
        machine.finish(&spill).disk(disk).written,
        2 * MIB,
    );
}
