// SPDX-License-Identifier: GPL-2.0

//! A closed loop around the control laws: writers dirty pages, the policy paces them, and flushers and
//! disks clean the pages again. It is a discrete-event simulation, and the same input gives the same run.
//!
//! Build a [`Machine`], add disks, cgroups and writers, and call [`Machine::run`] once for each phase
//! of an experiment. Anything can be added or changed between phases.
//!
//! Left out are journals, readers, reclaim, limits on a subtree and the error of per-CPU counters.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod cache;
mod disk;
mod file;
mod flusher;
mod lists;
mod load;
mod machine;
mod medium;
mod pages;
mod report;
mod throttle;
mod writer;

pub use cache::{Cgroup, CgroupId};
pub use disk::{Disk, DiskId};
pub use load::{Load, Style};
pub use machine::Machine;
pub use medium::{Medium, Stall};
pub use report::{DiskReport, Report, WriterReport};
pub use writer::Team;

/// Bytes in a kibibyte.
pub const KIB: u64 = 1 << 10;
/// Bytes in a mebibyte.
pub const MIB: u64 = 1 << 20;
/// Bytes in a gibibyte.
pub const GIB: u64 = 1 << 30;
