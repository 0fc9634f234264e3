// SPDX-License-Identifier: GPL-2.0

//! The two claims of the 2010 design.

use wbpace_sim::{Load, MIB};

use crate::check::{at_least, at_most, machine, near, Law};

const SPEED: u64 = 50 * MIB;

#[test]
fn a_second_writer_converges_to_half_the_bandwidth() {
    let (mut machine, disk) = machine(Law::THRESHOLD, SPEED);
    let first = machine.start(1, Load::greedy(disk));
    machine.run(20);
    near("alone", machine.run(5).rate(&first), SPEED, 3);
    let second = machine.start(1, Load::greedy(disk));
    machine.run(10);
    let report = machine.run(10);
    near("first", report.rate(&first), SPEED / 2, 5);
    near("second", report.rate(&second), SPEED / 2, 5);
    near("throughput", report.throughput(disk), SPEED, 1);
}

#[test]
fn a_light_writer_goes_unthrottled_beside_a_heavy_one() {
    let (mut machine, disk) = machine(Law::THRESHOLD, SPEED);
    let heavy = machine.start(1, Load::greedy(disk));
    machine.run(20);
    let light = machine.start(1, Load::light(disk, MIB));
    let report = machine.run(20);
    at_most("light write", report.worst_ms(&light), 0.0);
    near("light", report.rate(&light), MIB, 1);
    at_least("heavy write", report.worst_ms(&heavy), 1.0);
    near("heavy", report.rate(&heavy), SPEED - MIB, 3);
}
