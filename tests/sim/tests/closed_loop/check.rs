// SPDX-License-Identifier: GPL-2.0

//! The usual machine, and assertions that print their figures.

use std::fmt::Display;

use wbpace_policy::PolicyKind;
use wbpace_sim::{Disk, DiskId, Machine, GIB, MIB};

/// The dirty limit of [`machine`].
pub const THRESH: u64 = 2 * GIB / 5;

/// 2 GiB of memory and one even disk.
pub fn machine(policy: PolicyKind, speed: u64) -> (Machine, DiskId) {
    let mut machine = Machine::new(policy, 2 * GIB);
    let disk = machine.add_disk(Disk::even(speed));
    (machine, disk)
}

fn mib(bytes: u64) -> f64 {
    bytes as f64 / MIB as f64
}

/// `bytes`, or bytes per second, is within `percent` of `expected`.
#[track_caller]
pub fn near(what: impl Display, bytes: u64, expected: u64, percent: u64) {
    assert!(
        bytes.abs_diff(expected) * 100 <= expected * percent,
        "{what}: {:.3} MiB is not within {percent}% of {:.3}",
        mib(bytes),
        mib(expected)
    );
}

#[track_caller]
pub fn at_most<T: Display + PartialOrd>(what: impl Display, value: T, bound: T) {
    assert!(value <= bound, "{what}: {value} is above {bound}");
}

#[track_caller]
pub fn at_least<T: Display + PartialOrd>(what: impl Display, value: T, bound: T) {
    assert!(value >= bound, "{what}: {value} is below {bound}");
}

/// One test for each of the policies named, each calling `$check(policy)`.
macro_rules! under {
    ($check:ident: $($name:ident),+) => {
        mod $check {
            $(#[test]
            fn $name() {
                let name = stringify!($name).as_bytes();
                super::$check(wbpace_policy::text::policy(name).unwrap());
            })+
        }
    };
}
pub(crate) use under;
