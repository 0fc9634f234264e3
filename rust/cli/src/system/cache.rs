// SPDX-License-Identifier: GPL-2.0
//! What any kernel tells about dirty pages: of the machine, of its cgroups, and for root of each device.

use std::path::Path;

use serde::Serialize;

use super::cgroup::{Cgroup, Hierarchy};
use super::{read_text, Host};

/// So many cgroups are named.
pub const MOST_HOLDERS: usize = 10;

/// Bytes in the page cache that have not reached their device.
#[derive(Clone, Copy, Default, PartialEq, Serialize)]
pub struct Unwritten {
    pub dirty: u64,
    pub writeback: u64,
}

/// The number behind `key` in a file of such lines.
fn value(text: &str, key: &str) -> Option<u64> {
    let rest = text
        .lines()
        .find_map(|line| line.strip_prefix(key).filter(|rest| rest.starts_with(' ')))?;
    rest.split_whitespace().next()?.parse().ok()
}

impl Unwritten {
    pub fn of_machine(host: &Host) -> Option<Self> {
        let text = read_text(host.path("/proc/meminfo")).ok()?;
        Some(Self {
            dirty: value(&text, "Dirty:")?.checked_mul(1024)?,
            writeback: value(&text, "Writeback:")?.checked_mul(1024)?,
        })
    }

    /// With all that is below it. A cgroup without the memory controller has none of its own.
    pub fn of_cgroup(cgroup: &Cgroup) -> Option<Self> {
        let text = read_text(cgroup.dir.join("memory.stat")).ok()?;
        Some(Self {
            dirty: value(&text, "file_dirty")?,
            writeback: value(&text, "file_writeback")?,
        })
    }

    pub fn total(self) -> u64 {
        self.dirty.saturating_add(self.writeback)
    }

    fn minus(self, other: Self) -> Self {
        Self {
            dirty: self.dirty.saturating_sub(other.dirty),
            writeback: self.writeback.saturating_sub(other.writeback),
        }
    }
}

/// A cgroup, and what it holds beside its children. That includes the pages of children that have been removed.
pub struct Holder {
    pub cgroup: Cgroup,
    pub own: Unwritten,
}

/// Those that hold most, the largest first.
pub fn holders(host: &Host) -> Vec<Holder> {
    let top = Hierarchy::require(host).and_then(|hierarchy| hierarchy.get(Path::new("/")));
    let mut pending = Vec::from_iter(
        top.ok()
            .map(|top| (Unwritten::of_cgroup(&top).unwrap_or_default(), top)),
    );
    let mut all = Vec::new();
    while let Some((mut own, cgroup)) = pending.pop() {
        for child in cgroup.children() {
            if let Some(below) = Unwritten::of_cgroup(&child).filter(|below| below.total() > 0) {
                own = own.minus(below);
                pending.push((below, child));
            }
        }
        all.extend((own.total() > 0).then_some(Holder { cgroup, own }));
    }
    all.sort_by_key(|holder| (std::cmp::Reverse(holder.own.total()), holder.cgroup.id));
    all.truncate(MOST_HOLDERS);
    all
}

/// The stock kernel's figures of a bdi, in bytes and bytes per second. They are in debugfs, which only root can read.
#[derive(Clone, Copy, Serialize)]
pub struct BdiCounters {
    pub bandwidth: u64,
    pub backlog: u64,
    pub written: u64,
}

impl BdiCounters {
    pub fn read(host: &Host, bdi: &str) -> Option<Self> {
        let text = read_text(host.path("/sys/kernel/debug/bdi").join(bdi).join("stats")).ok()?;
        let bytes = |key| value(&text, key)?.checked_mul(1024);
        let written = bytes("BdiWritten:")?;
        Some(Self {
            // Until then the kernel has only a guess.
            bandwidth: if written > 0 {
                bytes("BdiWriteBandwidth:")?
            } else {
                0
            },
            backlog: bytes("BdiWriteback:")?.saturating_add(bytes("BdiReclaimable:")?),
            written,
        })
    }
}
