// SPDX-License-Identifier: GPL-2.0

//! Writers, and the kernel's rules for when they enter the throttle.

use std::ops::Range;

use wbpace_policy::{Account, Bucket, Call, Nanos, Pages, Rate, Weight, MAX_PAUSE};

use crate::cache::CgroupId;
use crate::disk::DiskId;
use crate::machine::Machine;
use crate::KIB;

/// The allowance of a new task.
const FIRST_INTERVAL: Pages = Pages(32);

/// The largest allowance on a `bdi_writeback` that is over its limit.
const EXCEEDED_INTERVAL: Pages = Pages(8);

/// How late a sleeper wakes.
const TIMER_SLACK: Nanos = Nanos(50_000);

/// What a writer does. Each write dirties its pages in one piece, as with large folios.
#[derive(Clone, Copy, Debug)]
pub struct Load {
    /// Where it writes.
    pub disk: DiskId,
    /// Its cgroup.
    pub cgroup: CgroupId,
    /// The size of a write.
    pub write: Pages,
    /// The rate that it keeps to by itself.
    pub pace: Option<Rate>,
    /// The writes after which its task exits and a new one takes over.
    pub lifetime: Option<u64>,
    /// Its weight by `ionice`.
    pub weight: Weight,
}

impl Load {
    /// Writes 64 KiB at a time, as fast as it may.
    pub fn greedy(disk: DiskId) -> Self {
        Self {
            disk,
            cgroup: CgroupId::ROOT,
            write: Pages::from_bytes(64 * KIB),
            pace: None,
            lifetime: None,
            weight: Weight::NORMAL,
        }
    }

    /// Writes 16 KiB at a time, at a rate of its own.
    pub fn light(disk: DiskId, bytes_per_sec: u64) -> Self {
        Self {
            pace: Some(Rate(bytes_per_sec)),
            ..Self::greedy(disk).writes_of(16 * KIB)
        }
    }

    /// The same with another size of write.
    pub fn writes_of(self, bytes: u64) -> Self {
        let write = Pages::from_bytes(bytes).max(Pages(1));
        Self { write, ..self }
    }

    /// The same in another cgroup.
    pub fn inside(self, cgroup: CgroupId) -> Self {
        Self { cgroup, ..self }
    }
}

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
    Nothing,
}

#[derive(Clone, Copy)]
pub(crate) struct Writer {
    pub(crate) load: Load,
    pub(crate) next: Next,
    wb: usize,
    account: Account,
    /// Since its last call.
    dirtied: Pages,
    interval: Pages,
    writes: u64,
    /// When its own pace lets it write again.
    not_before: Nanos,
    /// When its cgroup's rate limit lets the write at hand return.
    booked_until: Nanos,
    /// When the write at hand had dirtied its pages.
    pub(crate) held_since: Option<Nanos>,
}

impl Writer {
    pub(crate) fn new(load: Load, wb: usize, now: Nanos) -> Self {
        Self {
            load,
            next: Next::Begin,
            wb,
            account: Account::new(now),
            dirtied: Pages::ZERO,
            interval: FIRST_INTERVAL,
            writes: 0,
            not_before: now,
            booked_until: now,
            held_since: None,
        }
    }
}

impl Machine {
    /// Runs a writer until it has to wait, and returns until when.
    pub(crate) fn resume(&mut self, index: usize) -> Option<Nanos> {
        let mut writer = self.writers[index];
        let mut wake = self.now;
        while wake <= self.now {
            (writer.next, wake) = match writer.next {
                Next::Begin => self.begin(&mut writer),
                Next::Dirty => {
                    self.report.writers[index].bytes += writer.load.write.bytes();
                    self.dirty(&mut writer)
                }
                Next::Decide(call) => self.decide(&mut writer, call, Pages::ZERO),
                Next::Return => {
                    let since = writer.held_since.take().unwrap_or(self.now);
                    self.report.writers[index].held(self.now.minus(since));
                    self.finish(&mut writer)
                }
                Next::Nothing => return None,
            };
        }
        self.writers[index] = writer;
        Some(wake)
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
        self.wbs[writer.wb].dirty(writer.load.write);
        self.note_peaks(writer.wb);
        writer.held_since = Some(self.now);
        let interval = if self.wbs[writer.wb].exceeded {
            writer.interval.min(EXCEEDED_INTERVAL)
        } else {
            writer.interval
        };
        writer.dirtied.0 += writer.load.write.0;
        let inherited = self.leaked.min(interval.minus(writer.dirtied));
        self.leaked.0 -= inherited.0;
        writer.dirtied.0 += inherited.0;
        if writer.dirtied < interval {
            return (Next::Return, self.now);
        }
        let pages = std::mem::take(&mut writer.dirtied);
        let cgroup = &mut self.cgroups[writer.load.cgroup.0];
        if let Some(rate) = cgroup.settings.rate {
            writer.booked_until = cgroup.bucket.book(self.now, pages, rate);
        }
        self.decide(writer, Call::new(pages, writer.interval, true), pages)
    }

    fn decide(&mut self, writer: &mut Writer, mut call: Call, unbooked: Pages) -> (Next, Nanos) {
        self.refresh(writer.wb, unbooked);
        let weight = writer.load.weight;
        let decision = self.throttle(writer.wb, weight, &mut call, &mut writer.account);
        let rate = self.cgroups[writer.load.cgroup.0].settings.rate;
        writer.interval = decision
            .interval
            .min(rate.map_or(Pages::MAX, Bucket::interval));
        // A rate limit runs beside the policy's pause, and the task waits for the later of the two.
        let held = writer.booked_until.minus(self.now);
        let pause = decision.pause.max(held.min(MAX_PAUSE));
        let next = if decision.again || held > MAX_PAUSE {
            Next::Decide(call)
        } else {
            Next::Return
        };
        if pause == Nanos::ZERO {
            assert!(!decision.again, "the throttle spins: {decision:?}");
            return (next, self.now);
        }
        (next, self.now.plus(pause).plus(TIMER_SLACK))
    }

    fn finish(&mut self, writer: &mut Writer) -> (Next, Nanos) {
        writer.writes += 1;
        if Some(writer.writes) == writer.load.lifetime {
            // The kernel charges what an exiting task has not paid for to the next one that writes.
            self.leaked.0 += writer.dirtied.0;
            *writer = Writer {
                not_before: writer.not_before,
                ..Writer::new(writer.load, writer.wb, self.now)
            };
        }
        (Next::Begin, writer.not_before)
    }
}
