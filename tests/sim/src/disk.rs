// SPDX-License-Identifier: GPL-2.0

//! Disks: they serve their cgroups in turn, and report completions at once or in bursts.

use wbpace_policy::{Device, Knobs, Nanos, Pages, Rate, PAGE_SIZE};

use crate::cache::{CgroupState, Wb};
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
            knobs: Knobs::default(),
        }
    }

    /// Completes nothing.
    pub fn dead() -> Self {
        Self::even(0)
    }

    /// What one flusher can queue before it blocks.
    pub(crate) fn depth(&self) -> Pages {
        Pages::from_bytes(4 * MIB).max(self.speed.pages_in(STEP.scaled(8, 1)))
    }
}

pub(crate) struct DiskState {
    pub(crate) model: Disk,
    pub(crate) device: Device,
    /// Indices of its `bdi_writeback`s.
    pub(crate) members: Vec<usize>,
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
            members: Vec::new(),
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
        Pages(self.members.iter().map(|&wb| wbs[wb].complete().0).sum())
    }

    fn serve(&mut self, wbs: &mut [Wb]) {
        self.credit += self.model.speed.bytes_in(STEP);
        let mut passed = 0;
        while passed < self.members.len() {
            let wb = &mut wbs[self.members[self.turn]];
            let request = wb.queued().min(REQUEST);
            let bytes = request.0 * PAGE_SIZE;
            if bytes == 0 || bytes > wb.io_credit {
                passed += 1;
            } else if bytes > self.credit {
                return;
            } else {
                self.credit -= bytes;
                wb.io_credit -= bytes;
                wb.served.0 += request.0;
                passed = 0;
            }
            self.turn = (self.turn + 1) % self.members.len();
        }
        // Idle time cannot be saved up.
        self.credit = 0;
    }
}
