// SPDX-License-Identifier: GPL-2.0

//! Writers, and the kernel's rules for when they enter the throttle.

use std::ops::Range;

use wbpace_policy::{
    Account, Bucket, Call, Caller, Freerun, InodeKind, Nanos, Pages, Pattern, RateLimits, Treatment,
};

use crate::disk::STEP;
use crate::load::{Load, Style};
use crate::machine::Machine;

/// The allowance of a new task.
const FIRST_INTERVAL: Pages = Pages(32);

/// The largest allowance on a `bdi_writeback` that is over its limit.
const EXCEEDED_INTERVAL: Pages = Pages(8);

/// How late a sleeper wakes.
const TIMER_SLACK: Nanos = Nanos(50_000);

/// Writers that were started together.
#[derive(Clone, Debug)]
pub struct Team(pub(crate) Range<usize>);

/// What a writer does when it next wakes.
#[derive(Clone, Copy)]
pub(crate) enum Next {
    Begin,
    Dirty,
    Decide(Call),
    Return,
    /// Wait until nothing of this file is in flight.
    Await(usize),
    Done,
    Nothing,
}

/// What ends with a task.
#[derive(Clone, Copy)]
struct Task {
    account: Account,
    /// Since its last call.
    dirtied: Pages,
    interval: Pages,
    pass: Option<Freerun>,
    writes: u64,
    /// That of its file, when a folio of its was last looked at.
    pattern: Pattern,
}

impl Task {
    fn new(now: Nanos) -> Self {
        Self {
            account: Account::new(now),
            dirtied: Pages::ZERO,
            interval: FIRST_INTERVAL,
            pass: None,
            writes: 0,
            pattern: Pattern::Cached,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Writer {
    load: Load,
    pub(crate) next: Next,
    task: Task,
    wb: usize,
    file: usize,
    /// The size of the file in pages.
    end: u64,
    /// Bytes, under this load.
    written: u64,
    /// When its own pace lets it write again.
    not_before: Nanos,
    /// When its cgroup's rate limit lets the write at hand return.
    booked_until: Nanos,
    /// When the write at hand had dirtied its pages.
    pub(crate) held_since: Option<Nanos>,
    pub(crate) treatment: Option<Treatment>,
}

impl Writer {
    pub(crate) fn new(load: Load, wb: usize, file: usize, now: Nanos) -> Self {
        Self {
            load,
            next: Next::Begin,
            task: Task::new(now),
            wb,
            file,
            end: 0,
            written: 0,
            not_before: now,
            booked_until: now,
            held_since: None,
            treatment: None,
        }
    }

    pub(crate) fn change(&mut self, load: Load, now: Nanos) {
        let place = |load: Load| (load.disk, load.cgroup);
        assert_eq!(place(load), place(self.load), "a file cannot move");
        (self.load, self.written, self.not_before) = (load, 0, now);
    }

    /// Whether the last write reached a multiple of `bytes`.
    fn has_reached(&self, bytes: u64) -> bool {
        self.written > 0 && self.written % bytes < self.load.write.bytes()
    }
}

impl Machine {
    /// Runs a writer until it has to wait, and returns until when.
    pub(crate) fn resume(&mut self, index: usize) -> Option<Nanos> {
        let mut writer = self.writers[index];
        let mut wake = self.now;
        while wake <= self.now {
            (writer.next, wake) = match writer.next {
                Next::Begin
                    if writer
                        .load
                        .total
                        .is_some_and(|total| writer.written >= total) =>
                {
                    (Next::Done, self.now)
                }
                Next::Begin => self.begin(&mut writer),
                Next::Dirty => {
                    self.report.writers[index].bytes += writer.load.write.bytes();
                    self.dirty(&mut writer)
                }
                Next::Decide(call) => self.decide(&mut writer, call),
                Next::Return => {
                    let since = writer.held_since.take().unwrap_or(self.now);
                    self.report.writers[index].held(self.now.minus(since));
                    self.end_write(&mut writer)
                }
                Next::Await(file) if self.is_in_flight(file) => (writer.next, self.now.plus(STEP)),
                Next::Await(_) => (Next::Begin, writer.not_before),
                Next::Done | Next::Nothing => break,
            };
            self.report.writers[index].treated(writer.treatment);
        }
        self.writers[index] = writer;
        (wake > self.now).then_some(wake)
    }

    /// Writers take turns at copying, so together they are no faster than memory.
    fn begin(&mut self, writer: &mut Writer) -> (Next, Nanos) {
        let bytes = writer.load.write.bytes();
        if let Some(pace) = writer.load.pace {
            writer.not_before = writer.not_before.plus(pace.time_for(bytes));
        }
        let copy = self.copy_speed.time_for(bytes);
        self.copying_until = self.copying_until.max(self.now).plus(copy);
        (Next::Dirty, self.copying_until)
    }

    fn dirty(&mut self, writer: &mut Writer) -> (Next, Nanos) {
        let (load, task) = (writer.load, &mut writer.task);
        let first = load.place(writer.written, writer.end);
        self.files[writer.file].is_mapped = matches!(load.style, Style::Mapped(_));
        let dirtied = self.write(writer.file, first..first + load.write.0, task.dirtied);
        task.pattern = dirtied.pattern.unwrap_or(task.pattern);
        writer.end = writer.end.max(first + load.write.0);
        writer.written += load.write.bytes();
        self.note_peaks(writer.wb);
        writer.held_since = Some(self.now);
        let interval = if self.wbs[writer.wb].exceeded {
            task.interval.min(EXCEEDED_INTERVAL)
        } else {
            task.interval
        };
        task.dirtied.0 += dirtied.pages.0;
        let inherited = self.leaked.min(interval.minus(task.dirtied));
        self.leaked.0 -= inherited.0;
        task.dirtied.0 += inherited.0;
        if task.dirtied < interval {
            return (Next::Return, self.now);
        }
        let pages = std::mem::take(&mut task.dirtied);
        let cgroup = &mut self.cgroups[writer.load.cgroup.0];
        if let Some(rate) = cgroup.settings.rate {
            writer.booked_until = cgroup.bucket.book(self.now, pages, rate);
        }
        let pass = task.pass.take();
        task.pass = pass
            .filter(|pass| pass.is_valid(self.now) && !self.is_strict(writer.wb))
            .and_then(|pass| pass.renewed(pages, task.interval));
        if task.pass.is_some() {
            return (Next::Return, self.now);
        }
        let passed = pass.unwrap_or_default().unbooked(self.now);
        let call = Call::new(pages, task.interval, true).after(passed);
        self.decide(writer, call)
    }

    fn decide(&mut self, writer: &mut Writer, mut call: Call) -> (Next, Nanos) {
        self.refresh(writer.wb, call.unbooked());
        let task = &mut writer.task;
        let caller = Caller {
            weight: writer.load.weight,
            pattern: task.pattern,
            has_waited: self.disks[writer.load.disk.0].waiter == Some(writer.file),
            ..Caller::default()
        };
        let decision = self.throttle(writer.wb, caller, &mut call, &mut task.account);
        writer.treatment = Some(decision.verdict.treatment);
        let rate = self.cgroups[writer.load.cgroup.0].settings.rate;
        let decision = decision.limited_by(RateLimits {
            wait: rate.map(|rate| (writer.booked_until.minus(self.now), rate)),
            interval: rate.map_or(Pages::MAX, Bucket::interval),
        });
        task.interval = decision.interval;
        task.pass = Freerun::after(&decision, self.now);
        self.sleep(decision.pause, decision.again.then_some(call))
    }

    fn sleep(&self, pause: Nanos, again: Option<Call>) -> (Next, Nanos) {
        let next = again.map_or(Next::Return, Next::Decide);
        if pause == Nanos::ZERO {
            assert!(again.is_none(), "the throttle spins: {again:?}");
            return (next, self.now);
        }
        (next, self.now.plus(pause).plus(TIMER_SLACK))
    }

    fn end_write(&mut self, writer: &mut Writer) -> (Next, Nanos) {
        let (load, file) = (writer.load, writer.file);
        writer.task.writes += 1;
        if Some(writer.task.writes) == load.lifetime {
            // The kernel charges what an exiting task has not paid for to the next one that writes.
            self.leaked.0 += writer.task.dirtied.0;
            writer.task = Task::new(self.now);
        }
        if matches!(load.style, Style::Temporary(size) if writer.has_reached(size)) {
            self.delete(file);
            (writer.file, writer.end) = (self.create(writer.wb, InodeKind::File), 0);
        } else if load.commit.is_some_and(|bytes| writer.has_reached(bytes)) {
            self.submit_all(file);
            let disk = &mut self.disks[load.disk.0];
            (disk.waits, disk.waiter) = (disk.waits.after_wait(self.now), Some(file));
        } else {
            return (Next::Begin, writer.not_before);
        }
        (Next::Await(file), self.now)
    }
}
