// SPDX-License-Identifier: GPL-2.0

//! The treatment follows writers that change, without a long stall and without flapping.

use wbpace_policy::{Nanos, Treatment};
use wbpace_sim::{Disk, DiskId, Load, Style, KIB, MIB};

use crate::bursts::steered;
use crate::check::{at_least, at_most, mounted, near, Law};

const SPEED: u64 = 50 * MIB;
const BOUND: u64 = 2 * SPEED;

/// The longest that a write may be held at a change, in milliseconds.
const STALL: f64 = 100.0;

fn patch(disk: DiskId) -> Load {
    Load::greedy(disk)
        .writes_of(16 * KIB)
        .styled(Style::Scatter(128 * MIB))
}

#[test]
fn a_stream_that_turns_to_patching_is_let_go() {
    let (mut machine, disk, writer) = steered(SPEED);
    machine.change(&writer, patch(disk));
    let change = machine.run(5);
    at_most("worst write", change.worst_ms(&writer), STALL);
    assert_eq!(change.treatment(&writer), Some(Treatment::Cache));
    assert_eq!(change.changes(&writer), 1);
    // The file has been dirty for so long that periodic writeback takes it in every round.
    machine.sync();
    let report = machine.run(15);
    assert_eq!(
        (report.changes(&writer), report.worst_ms(&writer)),
        (0, 0.0)
    );
    assert_eq!(report.disk(disk).written, 0);
}

fn patching_turns_into_a_stream(disk: Disk, treatment: Treatment) {
    let (mut machine, disk) = mounted(Law::ADAPTIVE_STREAMS, disk);
    let writer = machine.start(1, patch(disk));
    assert_eq!(machine.run(2).treatment(&writer), Some(Treatment::Cache));
    machine.change(&writer, Load::greedy(disk));
    let change = machine.run(40);
    at_most("worst write", change.worst_ms(&writer), STALL);
    assert_eq!(change.treatment(&writer), Some(treatment));
    assert_eq!(change.changes(&writer), 1);
    let report = machine.run(20);
    assert_eq!(report.changes(&writer), 0);
    at_most("backlog", report.disk(disk).peak, BOUND);
    near("rate", report.rate(&writer), SPEED, 3);
}

#[test]
fn patching_that_turns_into_a_stream_is_steered() {
    patching_turns_into_a_stream(Disk::even(SPEED), Treatment::Stream);
}

#[test]
fn patching_that_turns_into_a_stream_is_held_on_a_removable_device() {
    patching_turns_into_a_stream(Disk::even(SPEED).removable(), Treatment::Removable);
}

#[test]
fn the_writer_after_a_stream_gets_a_burst_of_its_own() {
    let (mut machine, disk, stream) = steered(SPEED);
    machine.stop(&stream);
    machine.run(5);
    let save = machine.start(1, Load::greedy(disk).up_to(200 * MIB));
    let report = machine.finish(&save);
    assert_eq!(report.treatment(&save), Some(Treatment::Burst));
    assert_eq!((report.changes(&save), report.worst_ms(&save)), (0, 0.0));
}

#[test]
fn a_stream_that_slows_down_is_let_go() {
    let (mut machine, disk, writer) = steered(SPEED);
    machine.change(&writer, Load::light(disk, SPEED / 5));
    at_most("worst write", machine.run(5).worst_ms(&writer), STALL);
    let report = machine.run(60);
    assert_eq!(report.treatment(&writer), Some(Treatment::Burst));
    assert_eq!(
        (report.changes(&writer), report.worst_ms(&writer)),
        (0, 0.0)
    );
}

#[test]
fn a_stream_stays_steered_beside_a_database_that_does_not_sync() {
    let (mut machine, disk, stream) = steered(SPEED);
    let load = Load::light(disk, 2 * SPEED).styled(Style::Scatter(64 * MIB));
    let database = machine.start(1, load);
    let report = machine.run(90);
    assert_eq!(report.changes(&stream), 0);
    at_most("the stream", report.worst_ms(&stream), STALL);
    at_most("the database", report.worst_ms(&database), 10.0);
    at_most("backlog", report.disk(disk).peak, BOUND + 64 * MIB);
    // Once it has expired, the database takes turns with the stream, as it does without a time bound.
    machine.disk(disk).knobs.backlog = Nanos::ZERO;
    machine.run(30);
    at_least("rate", report.rate(&stream), machine.run(60).rate(&stream));
}

/// A stream meets a database that commits 16 KiB every `millis`, and outlives it.
fn a_stream_meets_commits(millis: u64) {
    let (mut machine, disk, stream) = steered(SPEED);
    let load = Load::light(disk, 16 * KIB * 1000 / millis).styled(Style::Scatter(64 * MIB));
    let database = machine.start(1, load.committing(16 * KIB));
    let beside = machine.run(60);
    at_most("changes", beside.changes(&stream), 1);
    at_most("the stream", beside.worst_ms(&stream), STALL);
    at_most("the database", beside.worst_ms(&database), 10.0);
    near("throughput", beside.throughput(disk), SPEED, 3);
    machine.stop(&database);
    let after = machine.run(30);
    at_most("changes after", after.changes(&stream), 1);
    at_most("the stream after", after.worst_ms(&stream), STALL);
    at_most("backlog", machine.run(5).disk(disk).peak, BOUND);
}

#[test]
fn a_stream_does_not_flap_beside_frequent_commits() {
    a_stream_meets_commits(100);
}

#[test]
fn a_stream_does_not_flap_beside_a_commit_about_every_second() {
    a_stream_meets_commits(1100);
}

#[test]
fn a_stream_does_not_flap_beside_rare_commits() {
    a_stream_meets_commits(5000);
}

/// The file's pages leave in turns with the stream's, which takes twice their own time.
#[test]
fn a_stream_does_not_inherit_the_room_of_a_file_that_expires() {
    let (mut machine, disk) = mounted(Law::ADAPTIVE_STREAMS, Disk::even(SPEED / 5).removable());
    let patcher = machine.start(1, patch(disk));
    machine.run(2);
    machine.stop(&patcher);
    machine.start(1, Load::greedy(disk));
    machine.run(28 + 2 * 13);
    at_most("backlog", machine.run(5).disk(disk).peak, BOUND / 5);
}
