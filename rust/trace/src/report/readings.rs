// SPDX-License-Identifier: GPL-2.0
//! The samples of one device that can still say something about a pause.

use std::collections::VecDeque;
use std::time::Duration;

use super::cause::Cause;
use crate::event::Sample;

/// Samples come once a second.
const KEPT: usize = 5;
const LONGEST_MEMORY: Duration = Duration::from_secs(KEPT as u64 + 1);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Policy {
    Adaptive,
    Classic,
    Threshold,
    Unknown,
}

#[derive(Clone, Copy)]
pub struct Reading {
    time: Duration,
    pub policy: Policy,
    pub bound: Option<Cause>,
    /// In bytes, the least of the device's limits. A writer that the time bound spares has a larger one.
    pub limit: f64,
}

#[derive(Default)]
pub struct Readings {
    recent: VecDeque<Reading>,
    /// The last that named a limit of the whole device. A busy cgroup can hide that for a long time.
    pub of_device: Option<Reading>,
}

impl Readings {
    pub fn add(&mut self, sample: &Sample) {
        let reading = Reading {
            time: sample.time,
            policy: match sample.policy {
                "adaptive" => Policy::Adaptive,
                "classic" => Policy::Classic,
                "threshold" => Policy::Threshold,
                _ => Policy::Unknown,
            },
            bound: Cause::from_bound(sample.bound),
            limit: sample.limit as f64,
        };
        if let Some(Cause::Backlog | Cause::Memory | Cause::Max) = reading.bound {
            self.of_device = Some(reading);
        }
        self.recent.truncate(KEPT - 1);
        self.recent.push_front(reading);
    }

    /// The newest first.
    pub fn around(&self, time: Duration) -> Vec<&Reading> {
        let is_near = |reading: &&Reading| reading.time.abs_diff(time) <= LONGEST_MEMORY;
        self.recent.iter().filter(is_near).collect()
    }
}
