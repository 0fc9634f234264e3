// SPDX-License-Identifier: GPL-2.0

//! The machine and its event loop.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use wbpace_policy::{InodeKind, Nanos, Pages, PolicyKind, Rate, Scope, Setting, Sysctls};

use crate::cache::{Cgroup, CgroupId, CgroupState, Wb};
use crate::disk::{Disk, DiskId, DiskState, STEP};
use crate::file::File;
use crate::load::Load;
use crate::report::Report;
use crate::writer::{Next, Team, Writer};
use crate::GIB;

/// The kernel halves its counts of recent completions this often.
const COMPLETIONS_PERIOD: Nanos = Nanos::from_millis(3000);

/// The uptime at the start.
const BOOTED: Nanos = Nanos::from_millis(10_000);

/// A phase that waits for something ends after this long at the latest.
const PATIENCE: Nanos = Nanos::from_millis(1_000_000);

/// A simulated machine.
pub struct Machine {
    /// The policy of every disk.
    pub policy: PolicyKind,
    /// If set, the scope of every disk, whatever its own settings say.
    pub scope: Option<Scope>,
    /// `vm.dirty_*`, at first the kernel's 20% and 10%.
    pub sysctls: Sysctls,
    /// The memory that can hold dirty pages.
    pub available: Pages,
    /// How fast all writers together can dirty pages, at first 1 GiB/s.
    pub copy_speed: Rate,
    pub(crate) now: Nanos,
    pub(crate) copying_until: Nanos,
    /// Dirtied by tasks that exited before their next call.
    pub(crate) leaked: Pages,
    pub(crate) disks: Vec<DiskState>,
    pub(crate) cgroups: Vec<CgroupState>,
    pub(crate) wbs: Vec<Wb>,
    pub(crate) files: Vec<File>,
    pub(crate) writers: Vec<Writer>,
    pub(crate) report: Report,
    wakeups: BinaryHeap<Reverse<(Nanos, usize)>>,
}

impl Machine {
    /// A machine with `memory` bytes, and no disks yet.
    pub fn new(policy: PolicyKind, memory: u64) -> Self {
        let percent = |percent| Setting { bytes: 0, percent };
        Self {
            policy,
            scope: None,
            sysctls: Sysctls {
                dirty: percent(20),
                background: percent(10),
            },
            available: Pages::from_bytes(memory),
            copy_speed: Rate(GIB),
            now: BOOTED,
            copying_until: BOOTED,
            leaked: Pages::ZERO,
            disks: Vec::new(),
            cgroups: vec![CgroupState::default()],
            wbs: Vec::new(),
            files: Vec::new(),
            writers: Vec::new(),
            report: Report::default(),
            wakeups: BinaryHeap::new(),
        }
    }

    /// Plugs a disk in.
    pub fn add_disk(&mut self, disk: Disk) -> DiskId {
        self.disks.push(DiskState::new(disk));
        DiskId(self.disks.len() - 1)
    }

    /// A disk's speed and settings, to be changed.
    pub fn disk(&mut self, disk: DiskId) -> &mut Disk {
        &mut self.disks[disk.0].model
    }

    /// The policy's estimate of a disk's speed.
    pub fn estimate(&self, disk: DiskId) -> Rate {
        self.disks[disk.0].device.estimator().bandwidth()
    }

    /// Creates a cgroup.
    pub fn add_cgroup(&mut self, settings: Cgroup) -> CgroupId {
        self.cgroups.push(CgroupState {
            settings,
            ..CgroupState::default()
        });
        CgroupId(self.cgroups.len() - 1)
    }

    /// Starts `count` writers, each on a new file.
    pub fn start(&mut self, count: usize, load: Load) -> Team {
        let wb = self.wb_for(load.disk, load.cgroup);
        let team = self.writers.len()..self.writers.len() + count;
        for index in team.clone() {
            let file = self.create(wb, InodeKind::File);
            self.writers.push(Writer::new(load, wb, file, self.now));
            self.wakeups.push(Reverse((self.now, index)));
        }
        Team(team)
    }

    /// Has writers go on in another way with the files that they have, also if they were done.
    pub fn change(&mut self, team: &Team, load: Load) {
        for index in team.0.clone() {
            let writer = &mut self.writers[index];
            writer.change(load, self.now);
            if matches!(writer.next, Next::Done) {
                writer.next = Next::Begin;
                self.wakeups.push(Reverse((self.now, index)));
            }
        }
    }

    /// Kills writers.
    pub fn stop(&mut self, team: &Team) {
        for writer in &mut self.writers[team.0.clone()] {
            (writer.next, writer.held_since) = (Next::Nothing, None);
        }
    }

    fn wb_for(&mut self, disk: DiskId, cgroup: CgroupId) -> usize {
        let members = &mut self.disks[disk.0].members;
        if let Some(&wb) = members.iter().find(|&&wb| self.wbs[wb].cgroup == cgroup) {
            return wb;
        }
        members.push(self.wbs.len());
        self.wbs.push(Wb::new(disk, cgroup));
        self.wbs.len() - 1
    }

    /// Lets `seconds` pass, and reports on that time alone.
    pub fn run(&mut self, seconds: u64) -> Report {
        self.run_until(Nanos::SECOND.scaled(seconds, 1), |_| false)
    }

    /// Runs until a team has written its [`Load::total`], and reports on that time alone.
    pub fn finish(&mut self, team: &Team) -> Report {
        self.run_until(PATIENCE, |machine| {
            let mut writers = machine.writers[team.0.clone()].iter();
            writers.all(|writer| matches!(writer.next, Next::Done))
        })
    }

    /// Runs until all that is dirty now has been written, and reports on that time alone.
    pub fn sync(&mut self) -> Report {
        (0..self.files.len()).for_each(|file| self.submit_all(file));
        let tickets: Vec<Pages> = self.wbs.iter().map(Wb::submitted).collect();
        self.run_until(PATIENCE, |machine| {
            (machine.wbs.iter().zip(&tickets)).all(|(wb, ticket)| wb.counters.written >= *ticket)
        })
    }

    fn run_until(&mut self, longest: Nanos, is_over: impl Fn(&Self) -> bool) -> Report {
        self.report = Report::new(self.writers.len(), self.disks.len(), self.cgroups.len());
        for (writer, report) in self.writers.iter().zip(&mut self.report.writers) {
            report.treatment = writer.treatment;
        }
        while self.report.elapsed < longest && !is_over(self) {
            self.run_writers(self.now.plus(STEP));
            self.run_disks();
            self.report.elapsed.0 += STEP.0;
        }
        for (writer, report) in self.writers.iter().zip(&mut self.report.writers) {
            report.held(self.now.minus(writer.held_since.unwrap_or(self.now)));
        }
        (0..self.wbs.len()).for_each(|wb| self.note_peaks(wb));
        std::mem::take(&mut self.report)
    }

    fn run_writers(&mut self, until: Nanos) {
        while let Some(&Reverse((at, index))) = self.wakeups.peek() {
            if at > until {
                break;
            }
            self.wakeups.pop();
            self.now = at;
            if let Some(wake) = self.resume(index) {
                self.wakeups.push(Reverse((wake, index)));
            }
        }
        self.now = until;
    }

    fn run_disks(&mut self) {
        for wb in 0..self.wbs.len() {
            self.note_peaks(wb);
            self.flush(wb);
        }
        for (disk, report) in self.disks.iter_mut().zip(&mut self.report.disks) {
            report.written += disk.step(self.now, &mut self.wbs, &self.cgroups).bytes();
        }
        if self.now.0 % COMPLETIONS_PERIOD.0 == 0 {
            self.wbs
                .iter_mut()
                .for_each(|wb| wb.completions.0 = wb.completions.0.div_ceil(2));
        }
    }

    /// Records the backlogs of the disk and the cgroup of `wb`.
    pub(crate) fn note_peaks(&mut self, wb: usize) {
        let (disk, cgroup) = (self.wbs[wb].disk, self.wbs[wb].cgroup);
        let members = self.disks[disk.0].members.iter();
        let on_disk = members.map(|&wb| self.wbs[wb].counters.backlog().bytes());
        let report = &mut self.report.disks[disk.0];
        report.backlog = on_disk.sum();
        report.peak = report.peak.max(report.backlog);
        let in_cgroup = self.held_by(cgroup).0.backlog().bytes();
        let peak = &mut self.report.cgroup_peaks[cgroup.0];
        *peak = in_cgroup.max(*peak);
    }
}
