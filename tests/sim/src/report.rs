// SPDX-License-Identifier: GPL-2.0

//! What happened in one phase of a run.

use wbpace_policy::Nanos;

use crate::cache::CgroupId;
use crate::disk::DiskId;
use crate::writer::Team;

/// One writer's figures.
#[derive(Clone, Copy, Debug, Default)]
pub struct WriterReport {
    /// What it dirtied.
    pub bytes: u64,
    /// The longest that the throttle held one write.
    pub worst: Nanos,
}

impl WriterReport {
    pub(crate) fn held(&mut self, time: Nanos) {
        self.worst = self.worst.max(time);
    }
}

/// One disk's figures, in bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct DiskReport {
    /// What it completed.
    pub written: u64,
    /// Its largest backlog.
    pub peak: u64,
    /// Its backlog at the end.
    pub backlog: u64,
}

/// The figures of one phase. Rates are in bytes per second.
#[derive(Debug, Default)]
pub struct Report {
    seconds: u64,
    pub(crate) writers: Vec<WriterReport>,
    pub(crate) disks: Vec<DiskReport>,
    pub(crate) cgroup_peaks: Vec<u64>,
}

impl Report {
    pub(crate) fn new(seconds: u64, writers: usize, disks: usize, cgroups: usize) -> Self {
        Self {
            seconds,
            writers: vec![WriterReport::default(); writers],
            disks: vec![DiskReport::default(); disks],
            cgroup_peaks: vec![0; cgroups],
        }
    }

    /// Each writer of a team.
    pub fn writers(&self, team: &Team) -> impl Iterator<Item = &WriterReport> {
        self.writers[team.0.clone()].iter()
    }

    /// The rate of a team as a whole.
    pub fn rate(&self, team: &Team) -> u64 {
        self.writers(team).map(|writer| writer.bytes).sum::<u64>() / self.seconds
    }

    /// The rate of a team's fastest writer over that of its slowest.
    pub fn spread(&self, team: &Team) -> f64 {
        let bytes = || self.writers(team).map(|writer| writer.bytes);
        bytes().max().unwrap_or(0) as f64 / bytes().min().unwrap_or(0) as f64
    }

    /// The longest that the throttle held one write of a team, in milliseconds.
    pub fn worst_ms(&self, team: &Team) -> f64 {
        let worst = self.writers(team).map(|writer| writer.worst.0).max();
        worst.unwrap_or(0) as f64 / 1e6
    }

    /// A disk's figures.
    pub fn disk(&self, disk: DiskId) -> DiskReport {
        self.disks[disk.0]
    }

    /// The rate at which a disk completed writes.
    pub fn throughput(&self, disk: DiskId) -> u64 {
        self.disk(disk).written / self.seconds
    }

    /// A cgroup's largest backlog on all disks together, in bytes.
    pub fn cgroup_peak(&self, cgroup: CgroupId) -> u64 {
        self.cgroup_peaks[cgroup.0]
    }
}
