// SPDX-License-Identifier: GPL-2.0

//! The usual machine, and assertions that print their figures.

use std::fmt::Display;

use wbpace_policy::{PolicyKind, Scope};
use wbpace_sim::{Disk, DiskId, Load, Machine, Team, GIB, MIB};

/// The dirty limit of [`machine`].
pub const THRESH: u64 = 2 * GIB / 5;

/// A policy, and whom its time bound holds back.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Law {
    pub policy: PolicyKind,
    pub scope: Scope,
}

impl Law {
    /// The defaults.
    pub const ADAPTIVE: Self = Self::of(PolicyKind::Adaptive);
    /// With `backlog_scope=streams`.
    pub const ADAPTIVE_STREAMS: Self = Self {
        scope: Scope::Streams,
        ..Self::ADAPTIVE
    };
    /// With a `backlog_ms` that someone has set.
    pub const ADAPTIVE_ALL: Self = Self {
        scope: Scope::All,
        ..Self::ADAPTIVE
    };
    pub const CLASSIC: Self = Self::of(PolicyKind::Classic);
    pub const THRESHOLD: Self = Self::of(PolicyKind::Threshold);

    const fn of(policy: PolicyKind) -> Self {
        Self {
            policy,
            scope: Scope::Auto,
        }
    }

    pub fn named(name: &str) -> Self {
        match name {
            "adaptive_streams" => Self::ADAPTIVE_STREAMS,
            "adaptive_all" => Self::ADAPTIVE_ALL,
            _ => Self::of(wbpace_policy::text::policy(name.as_bytes()).unwrap()),
        }
    }

    fn is_selective(self) -> bool {
        self.policy == PolicyKind::Adaptive && self.scope != Scope::All
    }

    /// A machine with `memory` bytes, and no disks yet.
    pub fn machine(self, memory: u64) -> Machine {
        let mut machine = Machine::new(self.policy, memory);
        machine.scope = Some(self.scope);
        machine
    }

    /// How long to measure a greedy cgroup beside a slow one. By default the slow one's pages wait
    /// until they expire, and take their part of the disk in one piece every 35 s.
    pub fn window_beside_a_slow_cgroup(self) -> u64 {
        if self.is_selective() {
            105
        } else {
            20
        }
    }

    /// Gives the defaults `seconds` more, in which a burst drains or a stop is ridden out.
    pub fn settle(self, machine: &mut Machine, seconds: u64) {
        if self.is_selective() {
            machine.run(seconds);
        }
    }
}

/// 2 GiB of memory and one even disk.
pub fn machine(law: Law, speed: u64) -> (Machine, DiskId) {
    let mut machine = law.machine(2 * GIB);
    let disk = machine.add_disk(Disk::even(speed));
    (machine, disk)
}

/// 3 GiB of memory and a disk that has been given a filesystem, and so is known to work.
pub fn mounted(law: Law, disk: Disk) -> (Machine, DiskId) {
    let mut machine = law.machine(3 * GIB);
    let disk = machine.add_disk(disk);
    let mkfs = machine.start(1, Load::greedy(disk).up_to(MIB));
    machine.finish(&mkfs);
    machine.sync();
    machine.run(1);
    (machine, disk)
}

/// What a program and the `sync` after it took.
#[derive(Clone, Copy, Debug)]
pub struct Timing {
    pub work: f64,
    pub flush: f64,
    pub total: f64,
    pub written: u64,
}

pub fn timed(machine: &mut Machine, team: &Team, disk: DiskId) -> Timing {
    let (work, flush) = (machine.finish(team), machine.sync());
    Timing {
        work: work.seconds(),
        flush: flush.seconds(),
        total: work.seconds() + flush.seconds(),
        written: work.disk(disk).written + flush.disk(disk).written,
    }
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

/// One test for each of the laws named, each calling `$check(law)`.
macro_rules! under {
    ($check:ident: $($name:ident),+) => {
        mod $check {
            $(#[test]
            fn $name() {
                super::$check($crate::check::Law::named(stringify!($name)));
            })+
        }
    };
}
pub(crate) use under;
