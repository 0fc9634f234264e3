// SPDX-License-Identifier: GPL-2.0
//! What is gathered for one task, one writeback and one device.

use std::collections::BTreeMap;
use std::time::Duration;

use super::blame::Blame;
use super::cause::Cause;
use super::curve::has_underflow;
use super::place::Place;
use super::ranking::Ranked;
use super::readings::Readings;
use super::timeline::Timeline;
use super::words::kept;
use crate::event::{Balance, Ratelimit, Sample};

#[derive(Default)]
pub struct Pauses {
    pub count: u64,
    pub total_ms: u64,
    /// All pauses of one call together.
    pub longest_ms: u64,
}

/// Amounts are in pages, and rates in KiB/s.
#[derive(Default)]
pub struct Writeback {
    pub events: u64,
    pub pauses: Pauses,
    pub blame: Blame,
    pub limit: Timeline,
    pub setpoint: Timeline,
    pub dirty: Timeline,
    pub wb_setpoint: Timeline,
    pub wb_dirty: Timeline,
    pub bandwidth: Timeline,
    pub dirty_rate: Timeline,
    pub dirty_ratelimit: Timeline,
    pub task_ratelimit: Timeline,
    pub pause_ms: Timeline,
}

/// The module's samples. Amounts are in bytes.
#[derive(Default)]
pub struct Device {
    samples: u64,
    /// The last one seen.
    pub policy: String,
    pub readings: Readings,
    /// Samples that name a cause.
    pub causes: BTreeMap<Cause, u64>,
    pub limit: Timeline,
    pub backlog: Timeline,
}

#[derive(Default)]
pub struct Task {
    pub pauses: Pauses,
    pub blame: Blame,
    pub pages: u64,
    pub progress: Timeline,
    /// Where it was throttled last.
    pub place: Place,
}

impl Pauses {
    pub fn add(&mut self, ms: u64, waited_ms: u64) {
        self.count += 1;
        self.total_ms = self.total_ms.saturating_add(ms);
        self.longest_ms = self.longest_ms.max(ms.saturating_add(waited_ms));
    }
}

impl Writeback {
    pub fn add_call(&mut self, time: Duration, call: &Balance, is_by_module: bool) {
        if !(call.hides_limit && is_by_module) {
            self.limit.add(time, call.limit);
            self.setpoint.add(time, call.setpoint);
        }
        if !has_underflow(call) {
            self.dirty.add(time, call.dirty);
            self.wb_setpoint.add(time, call.wb_setpoint);
            self.wb_dirty.add(time, call.wb_dirty);
        }
        self.dirty_ratelimit.add(time, call.dirty_ratelimit);
        self.task_ratelimit.add(time, call.task_ratelimit);
        if let Some(ms) = pause_ms(call) {
            self.pauses.add(ms, call.paused_ms);
            self.pause_ms.add(time, ms);
        }
    }

    pub fn add_rates(&mut self, time: Duration, rates: &Ratelimit) {
        self.bandwidth.add(time, rates.avg_write_bw);
        self.dirty_rate.add(time, rates.dirty_rate);
    }
}

impl Device {
    /// Where the stock code decides, the module's `limit` and `bound` hold nobody.
    pub fn add(&mut self, sample: &Sample, is_handed_over: bool) {
        self.samples += 1;
        self.backlog.add(sample.time, sample.backlog);
        if is_handed_over {
            return;
        }
        self.policy = kept(sample.policy);
        self.readings.add(sample);
        self.limit.add(sample.time, sample.limit);
        if let Some(cause) = Cause::from_bound(sample.bound) {
            *self.causes.entry(cause).or_default() += 1;
        }
    }
}

impl Task {
    pub fn add(&mut self, time: Duration, call: &Balance, place: Place) {
        self.place = place;
        self.pages = self.pages.saturating_add(call.new_pages());
        self.progress.add(time, call.new_pages());
        if let Some(ms) = pause_ms(call) {
            self.pauses.add(ms, call.paused_ms);
        }
    }
}

impl Ranked for Writeback {
    fn rank(&self) -> (u64, u64) {
        (self.pauses.total_ms, self.events)
    }
}

impl Ranked for Device {
    fn rank(&self) -> (u64, u64) {
        (self.causes.values().sum(), self.samples)
    }
}

impl Ranked for Task {
    fn rank(&self) -> (u64, u64) {
        (self.pauses.total_ms, self.pages)
    }
}

pub fn pause_ms(call: &Balance) -> Option<u64> {
    u64::try_from(call.pause_ms).ok().filter(|ms| *ms > 0)
}
