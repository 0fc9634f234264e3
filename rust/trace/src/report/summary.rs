// SPDX-License-Identifier: GPL-2.0
//! All that a report shows, gathered line by line. Its size does not depend on the trace's.

use std::collections::BTreeMap;
use std::time::Duration;

use super::cause::Cause;
use super::history::History;
use super::ranking::{Ranked, Ranking};
use super::timeline::Timeline;
use super::treatment::Treated;
use crate::event::{Balance, Event, Kind, Line, Ratelimit, Sample, Treatment};
use crate::names::{MOST_NAMES, ROOT_CGROUP};

// A timeline takes at most 12 KiB, so these allow 48, 33 and 6 MiB.
const MOST_TASKS: usize = 4096;
const MOST_WRITEBACKS: usize = 256;
const MOST_DEVICES: usize = 256;
const LONGEST_NAME: usize = 200;

#[derive(Default)]
pub struct Summary {
    /// Of a recording.
    pub version: Option<u32>,
    pub page_size: Option<u64>,
    /// From a recording's last line.
    pub lost_in_all: Option<u64>,
    lost_in_gaps: u64,
    pub events: u64,
    pub malformed: u64,
    start: Option<Duration>,
    pub length: Duration,
    pub pauses: Pauses,
    /// Milliseconds to three digits, and how many pauses were that long.
    pub pause_lengths: BTreeMap<u64, u64>,
    pub writebacks: Ranking<Place, Writeback, MOST_WRITEBACKS>,
    /// By bdi.
    pub devices: Ranking<String, Device, MOST_DEVICES>,
    /// By bdi. Idle devices have one too, so they are kept apart from the ranking.
    pub histories: BTreeMap<String, History>,
    /// By pid and name.
    pub tasks: Ranking<(u32, String), Task, MOST_TASKS>,
    device_names: BTreeMap<String, String>,
    cgroup_names: BTreeMap<u64, String>,
}

/// The kernel keeps dirty pages and rates for each pair of a device and a cgroup.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub bdi: String,
    pub cgroup: Option<u64>,
}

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
    events: u64,
    pub pauses: Pauses,
    /// Milliseconds of pause, by inferred cause.
    pub causes: BTreeMap<Cause, u64>,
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
    /// Samples that name a cause.
    pub causes: BTreeMap<Cause, u64>,
    pub limit: Timeline,
    pub backlog: Timeline,
}

#[derive(Default)]
pub struct Task {
    pub pauses: Pauses,
    pub pages: u64,
    pub progress: Timeline,
    /// Where it was throttled last.
    pub place: Place,
}

impl Summary {
    pub fn add(&mut self, line: Line) {
        match line {
            Line::Event(event) => self.add_event(&event),
            Line::Sample(sample) => {
                let time = self.since_start(sample.time);
                self.devices.entry(kept(sample.bdi)).add(time, &sample);
                if let Some(history) = self.histories.get_mut(sample.bdi) {
                    history.sample(Cause::from_bound(sample.bound));
                }
            }
            Line::Treatment(change) => self.add_treatment(&change),
            Line::DeviceName { bdi, name } if self.device_names.len() < MOST_NAMES => {
                self.device_names.insert(kept(bdi), kept(name));
            }
            Line::CgroupName { inode, path } if self.cgroup_names.len() < MOST_NAMES => {
                self.cgroup_names.insert(inode, kept(path));
            }
            Line::Header { version, page_size } => {
                (self.version, self.page_size) = (Some(version), page_size);
            }
            Line::Lost(count) => self.lost_in_gaps = self.lost_in_gaps.saturating_add(count),
            Line::End { lost } => self.lost_in_all = Some(lost),
            Line::Malformed => self.malformed += 1,
            _ => {}
        }
    }

    fn add_event(&mut self, event: &Event) {
        self.events += 1;
        let time = self.since_start(event.time);
        let place = Place {
            bdi: kept(event.bdi),
            cgroup: event.cgroup.filter(|inode| *inode != ROOT_CGROUP),
        };
        let writeback = self.writebacks.entry(place.clone());
        writeback.events += 1;
        match &event.kind {
            Kind::Ratelimit(rates) => writeback.add_rates(time, rates),
            Kind::Balance(call) => {
                writeback.add_call(time, call);
                let task = self.tasks.entry((event.pid, kept(event.task)));
                task.add(time, call, place);
                if let Some(ms) = pause_ms(call) {
                    self.pauses.add(ms, call.paused_ms);
                    let unit = 10u64.pow(ms.ilog10().saturating_sub(2));
                    *self.pause_lengths.entry(ms - ms % unit).or_default() += 1;
                }
            }
        }
    }

    fn add_treatment(&mut self, change: &Treatment) {
        let (time, bdi) = (self.since_start(change.time), kept(change.bdi));
        if self.histories.len() < MOST_NAMES || self.histories.contains_key(&bdi) {
            let treated = Treated::new(change.treatment, change.reason);
            self.histories.entry(bdi).or_default().change(time, treated);
        }
    }

    fn since_start(&mut self, time: Duration) -> Duration {
        let time = time.saturating_sub(*self.start.get_or_insert(time));
        self.length = self.length.max(time);
        time
    }

    pub fn lost(&self) -> u64 {
        self.lost_in_gaps.max(self.lost_in_all.unwrap_or(0))
    }

    /// Plain text does not state the size; 4 KiB is that of x86.
    pub fn page_bytes(&self) -> f64 {
        self.page_size.unwrap_or(4096) as f64
    }

    /// As `sdb (8:16)`.
    pub fn device_name(&self, bdi: &str) -> String {
        match self.device_names.get(bdi) {
            Some(name) => format!("{name} ({bdi})"),
            None => bdi.to_owned(),
        }
    }

    /// As `sdb (8:16), cgroup /backup`.
    pub fn place_name(&self, place: &Place) -> String {
        let device = self.device_name(&place.bdi);
        match place
            .cgroup
            .map(|inode| self.cgroup_names.get(&inode).ok_or(inode))
        {
            Some(Ok(path)) => format!("{device}, cgroup {path}"),
            Some(Err(inode)) => format!("{device}, cgroup {inode}"),
            None => device,
        }
    }
}

impl Pauses {
    fn add(&mut self, ms: u64, waited_ms: u64) {
        self.count += 1;
        self.total_ms = self.total_ms.saturating_add(ms);
        self.longest_ms = self.longest_ms.max(ms.saturating_add(waited_ms));
    }
}

impl Writeback {
    fn add_call(&mut self, time: Duration, call: &Balance) {
        self.limit.add(time, call.limit);
        self.setpoint.add(time, call.setpoint);
        self.dirty.add(time, call.dirty);
        self.wb_setpoint.add(time, call.wb_setpoint);
        self.wb_dirty.add(time, call.wb_dirty);
        self.dirty_ratelimit.add(time, call.dirty_ratelimit);
        self.task_ratelimit.add(time, call.task_ratelimit);
        if let Some(ms) = pause_ms(call) {
            self.pauses.add(ms, call.paused_ms);
            self.pause_ms.add(time, ms);
            let total = self.causes.entry(Cause::infer(call)).or_default();
            *total = total.saturating_add(ms);
        }
    }

    fn add_rates(&mut self, time: Duration, rates: &Ratelimit) {
        self.bandwidth.add(time, rates.avg_write_bw);
        self.dirty_rate.add(time, rates.dirty_rate);
    }
}

impl Device {
    fn add(&mut self, time: Duration, sample: &Sample) {
        self.samples += 1;
        self.policy = kept(sample.policy);
        self.limit.add(time, sample.limit);
        self.backlog.add(time, sample.backlog);
        if let Some(cause) = Cause::from_bound(sample.bound) {
            *self.causes.entry(cause).or_default() += 1;
        }
    }
}

impl Task {
    fn add(&mut self, time: Duration, call: &Balance, place: Place) {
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

fn pause_ms(call: &Balance) -> Option<u64> {
    u64::try_from(call.pause_ms).ok().filter(|ms| *ms > 0)
}

fn kept(name: &str) -> String {
    let end = (0..=LONGEST_NAME.min(name.len())).rfind(|end| name.is_char_boundary(*end));
    name[..end.unwrap_or(0)].to_owned()
}
