// SPDX-License-Identifier: GPL-2.0

//! Disks: they serve their cgroups in turn, and report completions at once or in bursts.

use std::collections::BTreeMap;

use wbpace_policy::{Device, Group, Knobs, Nanos, Pages, Rate, Waits};

use crate::cache::{CgroupId, CgroupState, Wb};
use crate::medium::{Mechanism, Medium, Stall};
use crate::{KIB, MIB};

/// How often disks and flushers move.
pub(crate) const STEP: Nanos = Nanos::from_millis(1);

/// The most that completes in one piece.
const REQUEST: Pages = Pages::from_bytes(128 * KIB);

/// A disk of a [`crate::Machine`].
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct DiskId(pub(crate) usize);

/// How a disk behaves, and its bdi's settings.
#[derive(Clone, Copy, Debug)]
pub struct Disk {
    /// Zero is a dead disk.
    pub speed: Rate,
    /// The time between reports of completions.
    pub burst: Nanos,
    /// What the place of a request costs.
    pub medium: Medium,
    /// Its stops.
    pub stall: Option<Stall>,
    /// Whether its filesystem changes a table whenever a file grows, as FAT does.
    pub has_table: bool,
    /// The bdi's settings.
    pub knobs: Knobs,
}

impl Disk {
    /// Completes each request as soon as it is served.
    pub fn even(bytes_per_sec: u64) -> Self {
        Self::bursty(bytes_per_sec, STEP)
    }

    /// Works all the time but reports once in `burst`, as an NFS server does at a commit.
    pub fn bursty(bytes_per_sec: u64, burst: Nanos) -> Self {
        Self {
            speed: Rate(bytes_per_sec),
            burst,
            medium: Medium::Even,
            stall: None,
            has_table: false,
            knobs: Knobs::default(),
        }
    }

    /// Completes nothing.
    pub fn dead() -> Self {
        Self::even(0)
    }

    /// A hard disk of 120 MiB/s.
    pub fn hard() -> Self {
        Self {
            medium: Medium::Platter,
            ..Self::even(120 * MIB)
        }
    }

    /// A removable flash device of 15 MiB/s. It stops for 1.5 s after each 96 MiB, and so sustains 12.
    pub fn stick() -> Self {
        let flash = Self {
            medium: Medium::Flash,
            ..Self::even(15 * MIB)
        };
        flash
            .stalling(96 * MIB, Nanos::from_millis(1500))
            .removable()
    }

    /// The same with a stop of `time` after `every` so many bytes.
    pub fn stalling(self, every: u64, time: Nanos) -> Self {
        let every = Pages::from_bytes(every);
        Self {
            stall: Some(Stall { every, time }),
            ..self
        }
    }

    /// The same, known to be removable.
    pub fn removable(mut self) -> Self {
        self.knobs.removable = true;
        self
    }

    /// How many separate requests one flusher can queue before it blocks.
    pub(crate) fn tags(&self) -> usize {
        match self.medium {
            Medium::Even => usize::MAX,
            Medium::Platter | Medium::Flash => 64,
        }
    }

    /// What one flusher can queue before it blocks.
    pub(crate) fn depth(&self) -> Pages {
        Pages::from_bytes(4 * MIB).max(self.speed.pages_in(STEP.scaled(8, 1)))
    }
}

/// What a disk is working on.
#[derive(Clone, Copy)]
struct Job {
    wb: usize,
    pages: Pages,
    /// The bytes that the disk could transfer in the time that this takes.
    cost: u64,
}

pub(crate) struct DiskState {
    pub(crate) model: Disk,
    pub(crate) device: Device,
    pub(crate) groups: BTreeMap<CgroupId, Group>,
    /// Indices of its `bdi_writeback`s.
    pub(crate) members: Vec<usize>,
    pub(crate) waits: Waits,
    /// The file of the writer that waited last.
    pub(crate) waiter: Option<usize>,
    /// How many files it has had.
    pub(crate) files: u64,
    pub(crate) table: Option<usize>,
    mechanism: Mechanism,
    job: Option<Job>,
    /// Bytes of work done towards the next request.
    credit: u64,
    turn: usize,
    reported: Nanos,
}

impl DiskState {
    pub(crate) fn new(model: Disk) -> Self {
        Self {
            model,
            device: Device::default(),
            groups: BTreeMap::new(),
            members: Vec::new(),
            waits: Waits::default(),
            waiter: None,
            files: 0,
            table: None,
            mechanism: Mechanism::default(),
            job: None,
            credit: 0,
            turn: 0,
            reported: Nanos::ZERO,
        }
    }

    /// Works for one [`STEP`], and returns the pages that completed.
    pub(crate) fn step(&mut self, now: Nanos, wbs: &mut [Wb], cgroups: &[CgroupState]) -> Pages {
        for &member in &self.members {
            let wb = &mut wbs[member];
            wb.io_credit = match cgroups[wb.cgroup.0].settings.io_max {
                Some(rate) => wb.io_credit.min(2 * REQUEST.bytes()) + rate.bytes_in(STEP),
                None => u64::MAX,
            };
        }
        self.serve(wbs);
        if now.minus(self.reported) < self.model.burst {
            return Pages::ZERO;
        }
        self.reported = now;
        Pages(self.members.iter().map(|&wb| wbs[wb].complete(now).0).sum())
    }

    fn serve(&mut self, wbs: &mut [Wb]) {
        self.credit += self.model.speed.bytes_in(STEP);
        while let Some(job) = self.job.take().or_else(|| self.next_job(wbs)) {
            if job.cost > self.credit {
                self.job = Some(job);
                return;
            }
            self.credit -= job.cost;
            wbs[job.wb].served.0 += job.pages.0;
        }
        // Idle time cannot be saved up.
        self.credit = 0;
    }

    fn next_job(&mut self, wbs: &mut [Wb]) -> Option<Job> {
        for _ in 0..self.members.len() {
            let member = self.members[self.turn];
            self.turn = (self.turn + 1) % self.members.len();
            let wb = &mut wbs[member];
            if !(1..=wb.io_credit).contains(&wb.queued().min(REQUEST).bytes()) {
                continue;
            }
            // Requests go together until one loses time.
            let (mut pages, mut delay) = (Pages::ZERO, Nanos::ZERO);
            while let Some(request) = wb.next_request(REQUEST.minus(pages)) {
                pages.0 += request.end - request.start;
                delay = self.mechanism.delay(&self.model, &request);
                if delay > Nanos::ZERO {
                    break;
                }
            }
            wb.io_credit -= pages.bytes();
            let cost = pages.bytes() + self.model.speed.bytes_in(delay);
            return Some(Job {
                wb: member,
                pages,
                cost,
            });
        }
        None
    }
}
