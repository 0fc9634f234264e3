// SPDX-License-Identifier: GPL-2.0

//! The simulated disks and files cost what they are meant to.

use wbpace_sim::{Disk, Load, Style, GIB, KIB, MIB};

use crate::check::{at_least, at_most, mounted, near, timed, Law};

/// The rate at which a disk writes `bytes` that were all dirty at once.
fn speed(disk: Disk, style: Style, bytes: u64) -> u64 {
    let (mut machine, disk) = mounted(Law::CLASSIC, disk);
    let load = Load::greedy(disk).writes_of(16 * KIB).styled(style);
    let team = machine.start(1, load.up_to(bytes));
    let timing = timed(&mut machine, &team, disk);
    assert_eq!(timing.written, bytes);
    (bytes as f64 / timing.flush) as u64
}

#[test]
fn a_hard_disk_seeks_unless_pages_are_dense() {
    let dense = speed(Disk::hard(), Style::Scatter(192 * MIB), 192 * MIB);
    near("dense", dense, 120 * MIB, 2);
    let sparse = speed(Disk::hard(), Style::Scatter(16 * GIB), 8 * MIB);
    near("sparse", sparse, 5 * MIB, 10);
}

#[test]
fn a_stick_stops_and_reopens_erase_blocks() {
    near(
        "stream",
        speed(Disk::stick(), Style::Stream, 192 * MIB),
        12 * MIB,
        2,
    );
    let sparse = speed(Disk::stick(), Style::Scatter(16 * GIB), MIB);
    near("sparse", sparse, 160 * KIB, 5);
}

#[test]
fn a_commit_waits_for_the_disk() {
    let (mut machine, disk) = mounted(Law::CLASSIC, Disk::even(10 * MIB));
    let team = machine.start(1, Load::greedy(disk).committing(MIB).up_to(20 * MIB));
    let timing = timed(&mut machine, &team, disk);
    at_least("work", timing.work, 2.0);
    at_most("flush", timing.flush, 0.0);
}
