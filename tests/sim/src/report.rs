// SPDX-License-Identifier: GPL-2.0

//! What happened in one phase of a run.

use wbpace_policy::{Nanos, Treatment};

use crate::cache::CgroupId;
use crate::disk::DiskId;
use crate::writer::Team;

/// One writer's figures.
#[derive(Clone, Copy, Debug, Default)]
pub struct WriterReport {
    /// What it wrote.
    pub bytes: u64,
    /// The longest that the throttle held one write.
    pub worst: Nanos,
    /// How it was last treated, in this phase or before.
    pub treatment: Option<Treatment>,
    /// How often it went from the bound in memory to that in time, or back.
    pub changes: u64,
}

impl WriterReport {
    pub(crate) fn held(&mut self, time: Nanos) {
        self.worst = self.worst.max(time);
    }

    pub(crate) fn treated(&mut self, treatment: Option<Treatment>) {
        if let Some((before, now)) = self.treatment.zip(treatment) {
            self.changes += u64::from(before.is_timed() != now.is_timed());
        }
        self.treatment = treatment;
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
    pub(crate) elapsed: Nanos,
    pub(crate) writers: Vec<WriterReport>,
    pub(crate) disks: Vec<DiskReport>,
    pub(crate) cgroup_peaks: Vec<u64>,
}

impl Report {
    pub(crate) fn new(writers: usize, disks: usize, cgroups: usize) -> Self {
        Self {
            elapsed: Nanos::ZERO,
            writers: vec![WriterReport::default(); writers],
            disks: vec![DiskReport::default(); disks],
            cgroup_peaks: vec![0; cgroups],
        }
    }

    /// How long the phase lasted.
    pub fn seconds(&self) -> f64 {
        self.elapsed.0 as f64 / 1e9
    }

    fn per_second(&self, bytes: u64) -> u64 {
        bytes * 1000 / self.elapsed.millis()
    }

    /// How the first writer of a team was last treated.
    pub fn treatment(&self, team: &Team) -> Option<Treatment> {
        self.writers(team).next()?.treatment
    }

    /// How often the writers of a team went from one kind of bound to the other.
    pub fn changes(&self, team: &Team) -> u64 {
        self.writers(team).map(|writer| writer.changes).sum()
    }

    /// Each writer of a team.
    pub fn writers(&self, team: &Team) -> impl Iterator<Item = &WriterReport> {
        self.writers[team.0.clone()].iter()
    }

    /// The rate of a team as a whole.
    pub fn rate(&self, team: &Team) -> u64 {
        self.per_second(self.writers(team).map(|writer| writer.bytes).sum())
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
        self.per_second(self.disk(disk).written)
    }

    /// A cgroup's largest backlog on all disks together, in bytes.
    pub fn cgroup_peak(&self, cgroup: CgroupId) -> u64 {
        self.cgroup_peaks[cgroup.0]
    }
}
