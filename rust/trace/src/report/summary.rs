// SPDX-License-Identifier: GPL-2.0
//! All that a report shows, gathered line by line. Its size does not depend on the trace's.

use std::collections::BTreeMap;
use std::mem;
use std::time::Duration;

use anyhow::Result;

use super::cause::Cause;
use super::condition::Condition;
use super::curve::Setting;
use super::figures::{pause_ms, Device, Pauses, Task, Writeback};
use super::history::History;
use super::judge::{judge, Pacer, Pause};
use super::place::Place;
use super::ranking::Ranking;
use super::rulebook::Rulebook;
use super::syncs::Syncs;
use super::treatment::{Handover, Treated};
use super::words::kept;
use crate::event::{Event, Kind, Line, Sample, Treatment};
use crate::names::{MOST_NAMES, ROOT_CGROUP};
use crate::parse::Flaw;

// A timeline takes at most 12 KiB, so these allow 48, 33 and 6 MiB.
const MOST_TASKS: usize = 4096;
const MOST_WRITEBACKS: usize = 256;
const MOST_DEVICES: usize = 256;
/// Pauses that wait for their device's next sample. Beyond these, the earlier samples have to do.
const MOST_WAITING: usize = 16384;

#[derive(Default)]
pub struct Summary {
    pub condition: Condition,
    pub events: u64,
    /// The earliest and the latest time.
    span: Option<(Duration, Duration)>,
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
    pub rules: Rulebook,
    pub syncs: Syncs,
    /// The kernel's release and the date, if the recording has them.
    pub origin: Option<(String, String)>,
    pub has_waits: bool,
    /// In bytes, or zero if the trace does not tell.
    machine_limit: u64,
    /// By bdi, each with its task's name.
    waiting: BTreeMap<String, Vec<(String, Pause)>>,
    waiting_count: usize,
    device_names: BTreeMap<String, String>,
    cgroup_names: BTreeMap<u64, String>,
}

impl Summary {
    pub fn new(condition: Condition) -> Self {
        Self {
            condition,
            ..Self::default()
        }
    }

    /// `number` is the line's in its file. Fails on a header under which the rest would be misread.
    pub fn add(&mut self, number: u64, line: Result<Line, Flaw>) -> Result<()> {
        match line {
            Ok(Line::Event(event)) => {
                self.condition.add_event(number, event.time);
                self.add_event(&event);
            }
            Ok(Line::Machine(machine)) => {
                self.origin
                    .get_or_insert((kept(machine.kernel), kept(machine.date)));
                (self.has_waits, self.machine_limit) = (machine.has_waits, machine.dirty_limit);
            }
            Ok(Line::Wait(wait)) => {
                self.reach(wait.time);
                self.syncs.add_wait(&wait);
            }
            Ok(Line::Writer(writer)) => {
                self.reach(writer.time);
                self.syncs.add_writer(&writer);
            }
            Ok(Line::Sample(sample)) => self.add_sample(&sample),
            Ok(Line::Treatment(change)) => self.add_treatment(&change),
            Ok(Line::RulesFollow) => self.rules.is_complete = true,
            Ok(Line::Rule(rule)) => self.rules.add(rule, self.condition.page_size()),
            Ok(Line::DeviceName { bdi, name }) if self.device_names.len() < MOST_NAMES => {
                self.device_names.insert(kept(bdi), kept(name));
            }
            Ok(Line::CgroupName { inode, path }) if self.cgroup_names.len() < MOST_NAMES => {
                self.cgroup_names.insert(inode, kept(path));
            }
            Ok(Line::Header { version, page_size }) => {
                self.condition.add_header(number, version, page_size)?;
            }
            Ok(Line::Lost(count)) => self.condition.add_gap(count),
            Ok(Line::End { lost }) => self.condition.add_end(lost),
            Ok(_) => {}
            Err(flaw) => self.condition.add_flaw(number, flaw),
        }
        Ok(())
    }

    /// Judges all pauses that still wait for a sample.
    pub fn finish(&mut self) {
        for (bdi, pauses) in mem::take(&mut self.waiting) {
            self.blame(&bdi, pauses);
        }
    }

    fn add_event(&mut self, event: &Event) {
        self.events += 1;
        let time = event.time;
        self.reach(time);
        let place = Place {
            bdi: kept(event.bdi),
            cgroup: event.cgroup.filter(|inode| *inode != ROOT_CGROUP),
        };
        let is_by_module = self.pacer(&place.bdi) == Pacer::Module;
        let writeback = self.writebacks.entry(place.clone());
        writeback.events += 1;
        let call = match &event.kind {
            Kind::Ratelimit(rates) => return writeback.add_rates(time, rates),
            Kind::Balance(call) => call,
        };
        writeback.add_call(time, call, is_by_module);
        let task = self.tasks.entry((event.pid, kept(event.task)));
        task.add(time, call, place.clone());
        if let Some(ms) = pause_ms(call) {
            self.pauses.add(ms, call.paused_ms);
            let unit = 10u64.pow(ms.ilog10().saturating_sub(2));
            *self.pause_lengths.entry(ms - ms % unit).or_default() += 1;
            let pause = Pause {
                time,
                pid: event.pid,
                cgroup: place.cgroup,
                call: *call,
                pacer: self.pacer(&place.bdi),
            };
            self.defer(place.bdi, kept(event.task), pause);
        }
    }

    fn defer(&mut self, bdi: String, task: String, pause: Pause) {
        self.waiting.entry(bdi).or_default().push((task, pause));
        self.waiting_count += 1;
        if self.waiting_count >= MOST_WAITING {
            self.finish();
        }
    }

    fn add_sample(&mut self, sample: &Sample) {
        self.reach(sample.time);
        let bdi = kept(sample.bdi);
        let is_handed_over = sample.policy == "kernel" || self.pacer(&bdi) == Pacer::Kernel;
        if let Some(history) = self.histories.get_mut(&bdi) {
            history.sample(
                Cause::from_bound(sample.bound).filter(|_| !is_handed_over),
                sample.drain_ms,
            );
        }
        self.devices.entry(bdi.clone()).add(sample, is_handed_over);
        if let Some(pauses) = self.waiting.remove(&bdi) {
            self.blame(&bdi, pauses);
        }
    }

    fn blame(&mut self, bdi: &String, pauses: Vec<(String, Pause)>) {
        self.waiting_count -= pauses.len();
        let readings = self.devices.get(bdi).map(|device| &device.readings);
        for (task, pause) in pauses {
            let setting = Setting {
                may_be_module: !self.condition.is_recording(),
                is_in_cgroup: pause.cgroup.is_some(),
                page: self.condition.page_size(),
                machine_limit: self.machine_limit,
            };
            let verdict = judge(&pause, readings, &self.rules, setting);
            let ms = pause_ms(&pause.call).unwrap_or(0);
            let place = Place {
                bdi: bdi.clone(),
                cgroup: pause.cgroup,
            };
            let task = self.tasks.get_mut(&(pause.pid, task));
            let writeback = self.writebacks.get_mut(&place);
            let blames = [
                task.map(|task| &mut task.blame),
                writeback.map(|wb| &mut wb.blame),
            ];
            for blame in blames.into_iter().flatten() {
                blame.add(verdict, ms, &pause, &place);
            }
        }
    }

    fn add_treatment(&mut self, change: &Treatment) {
        self.reach(change.time);
        let bdi = kept(change.bdi);
        if self.histories.len() < MOST_NAMES || self.histories.contains_key(&bdi) {
            let treated = Treated::new(change.treatment, change.reason);
            self.histories
                .entry(bdi)
                .or_default()
                .change(change.time, treated);
        }
    }

    fn pacer(&self, bdi: &str) -> Pacer {
        self.histories
            .get(bdi)
            .map_or(Pacer::Unknown, History::pacer)
    }

    fn reach(&mut self, time: Duration) {
        let (start, end) = self.span.unwrap_or((time, time));
        self.span = Some((start.min(time), end.max(time)));
    }

    pub fn start(&self) -> Duration {
        self.span.unwrap_or_default().0
    }

    pub fn length(&self) -> Duration {
        self.span.unwrap_or_default().1 - self.start()
    }

    pub fn page_bytes(&self) -> f64 {
        self.condition.page_size() as f64
    }

    pub fn taken_by_watchdog(&self) -> impl Iterator<Item = &String> {
        (self.histories.iter())
            .filter(|(_, history)| history.handovers.contains(&Handover::Watchdog))
            .map(|(bdi, _)| bdi)
    }

    /// As plain text.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.condition.warnings();
        if self.tasks.has_forgotten() || self.writebacks.has_forgotten() {
            warnings.push(
                "There are too many tasks or cgroups to follow. Those that paused least are missing \
                 or incomplete."
                    .to_owned(),
            );
        }
        let mut taken = self.taken_by_watchdog();
        if let Some(first) = taken.next() {
            let others = match taken.count() {
                0 => String::new(),
                more => format!(" and {more} more"),
            };
            warnings.push(format!(
                "The watchdog of wbpace had handed {}{others} to the stock kernel.",
                self.device_name(first)
            ));
        }
        warnings
    }

    /// Only `balance_dirty_pages` counts in pages.
    pub fn assumption(&self) -> Option<String> {
        self.condition
            .assumption()
            .filter(|_| !self.tasks.is_empty())
    }

    /// The module's reason under which the device named `cause` most often.
    pub fn reason_behind(&self, bdi: &str, cause: Cause) -> Option<&str> {
        Some(self.histories.get(bdi)?.behind(cause)?.word())
    }

    /// Whether the module was loaded during a recording.
    pub fn has_module(&self) -> bool {
        !(self.histories.is_empty() && self.devices.is_empty())
    }

    /// The causes that a device's samples name, with their numbers. The module names a cgroup also where that has only
    /// inherited the machine's limit, which the pauses tell.
    pub fn sampled_causes(&self, bdi: &str, device: &Device) -> BTreeMap<Cause, u64> {
        let places = self.writebacks.best_first();
        let has = |cause| {
            places
                .iter()
                .any(|(place, wb)| place.bdi == bdi && wb.blame.has(cause))
        };
        let mut causes = device.causes.clone();
        if has(Cause::Memory) && !has(Cause::Cgroup) {
            if let Some(count) = causes.remove(&Cause::Cgroup) {
                *causes.entry(Cause::Memory).or_default() += count;
            }
        }
        causes
    }

    pub fn cgroup_path(&self, inode: u64) -> Option<&str> {
        self.cgroup_names.get(&inode).map(String::as_str)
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
