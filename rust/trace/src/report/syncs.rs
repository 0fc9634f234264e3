// SPDX-License-Identifier: GPL-2.0
//! Who waited in `fsync` and `sync`, and who was filling the device then.
//!
//! Tasks go by their names, since a database has many processes and a backup may start one for each file.

use std::time::Duration;

use super::ranking::{Ranked, Ranking};
use super::timeline::{Slot, Timeline};
use super::words::kept;
use crate::event::{Wait, Writer};

/// Pages that were dirtied this long before a wait can still be in its way.
const EARLIER: Duration = Duration::from_secs(10);
/// A writer is noted up to a second after it has written.
const LATER: Duration = Duration::from_millis(1100);
/// Less than this keeps no device busy for long.
const BULK_BYTES: f64 = (4 << 20) as f64;
/// A wait of this length is slow on any device.
const LONG_WAIT: Duration = Duration::from_millis(100);
/// Shorter waits are slow if their mean has grown by this factor, and to at least `NOTICEABLE`.
const SLOWDOWN: u32 = 4;
const NOTICEABLE: Duration = Duration::from_millis(2);
/// A mean of fewer waits is not compared.
const LEAST_WAITS: u64 = 10;

/// A task's name, and a bdi if that is known.
pub type Party = (String, Option<String>);

#[derive(Default)]
pub struct Waiter {
    pub count: u64,
    pub total: Duration,
    pub longest: Duration,
    /// The system call of the longest wait, and when that ended.
    pub call: String,
    ended: Duration,
    pub lengths_us: Timeline,
}

#[derive(Default)]
pub struct Filler {
    pub bytes: Timeline,
    pub total: u64,
    /// Those of its thread that wrote most within one second.
    pub pid: u32,
    pub cgroup: u64,
    pub peak: u64,
    /// When it was first and last seen.
    seen: Option<(Duration, Duration)>,
}

/// Who had dirtied most around a task's longest wait.
pub enum Culprit<'a> {
    Other {
        party: &'a Party,
        filler: &'a Filler,
        bytes: f64,
    },
    Itself {
        bytes: f64,
    },
    Nobody,
    /// The recording has no writers.
    Unknown,
}

/// The task whose waits the verdict is about.
pub struct Victim<'a> {
    pub party: &'a Party,
    pub waiter: &'a Waiter,
    pub culprit: Culprit<'a>,
}

impl Victim<'_> {
    /// Its mean wait while the culprit was writing and at other times, if the first is several times as long.
    pub fn slowdown(&self) -> Option<(Duration, Duration)> {
        let Culprit::Other { filler, .. } = self.culprit else {
            return None;
        };
        let (first, last) = filler.seen?;
        let split = |end| (self.waiter.lengths_us).split(first.saturating_sub(LATER), end);
        let mean = |waits: Slot| {
            (waits.count >= LEAST_WAITS).then(|| Duration::from_micros(waits.mean() as u64))
        };
        let during = mean(split(last).0)?;
        let otherwise = mean(split(last.saturating_add(EARLIER)).1)?;
        (during >= otherwise.saturating_mul(SLOWDOWN).max(NOTICEABLE))
            .then_some((during, otherwise))
    }

    pub fn is_slow(&self) -> bool {
        self.waiter.longest >= LONG_WAIT || self.slowdown().is_some()
    }
}

#[derive(Default)]
pub struct Syncs {
    pub waiters: Ranking<Party, Waiter, 256>,
    pub fillers: Ranking<Party, Filler, 256>,
}

impl Syncs {
    pub fn add_wait(&mut self, wait: &Wait) {
        let waiter = self.waiters.entry((kept(wait.task), wait.bdi.map(kept)));
        waiter.count += 1;
        waiter.total = waiter.total.saturating_add(wait.length);
        waiter
            .lengths_us
            .add(wait.time, wait.length.as_micros() as u64);
        if wait.length >= waiter.longest {
            (waiter.longest, waiter.call, waiter.ended) = (wait.length, kept(wait.call), wait.time);
        }
    }

    pub fn add_writer(&mut self, writer: &Writer) {
        let filler = self
            .fillers
            .entry((kept(writer.task), Some(kept(writer.bdi))));
        filler.bytes.add(writer.time, writer.bytes);
        filler.total = filler.total.saturating_add(writer.bytes);
        let (first, last) = filler.seen.unwrap_or((writer.time, writer.time));
        filler.seen = Some((first.min(writer.time), last.max(writer.time)));
        if writer.bytes >= filler.peak {
            (filler.peak, filler.pid, filler.cgroup) = (writer.bytes, writer.pid, writer.cgroup);
        }
    }

    pub fn culprit(&self, (task, bdi): &Party, waiter: &Waiter) -> Culprit<'_> {
        let start = waiter
            .ended
            .saturating_sub(waiter.longest.saturating_add(EARLIER));
        let end = waiter.ended.saturating_add(LATER);
        let fillers = self.fillers.best_first().into_iter();
        let most = fillers
            .filter(|((_, filled), _)| bdi.is_none() || filled == bdi)
            .map(|(party, filler)| (party, filler, filler.bytes.split(start, end).0.sum))
            .max_by(|a, b| a.2.total_cmp(&b.2));
        match most.filter(|(.., bytes)| *bytes >= BULK_BYTES) {
            Some((party, _, bytes)) if party.0 == *task => Culprit::Itself { bytes },
            Some((party, filler, bytes)) => Culprit::Other {
                party,
                filler,
                bytes,
            },
            None if self.fillers.is_empty() => Culprit::Unknown,
            None => Culprit::Nobody,
        }
    }

    /// The task that waited most for another's data, or else the one that waited most. A copy's own last `fsync` is
    /// often the longest wait, and hurts nobody.
    pub fn victim(&self) -> Option<Victim<'_>> {
        let waiters = self.waiters.best_first().into_iter();
        let all = waiters.map(|(party, waiter)| Victim {
            party,
            waiter,
            culprit: self.culprit(party, waiter),
        });
        all.min_by_key(|victim| !matches!(victim.culprit, Culprit::Other { .. }))
    }
}

impl Ranked for Waiter {
    fn rank(&self) -> (u64, u64) {
        (self.total.as_micros() as u64, self.count)
    }
}

impl Ranked for Filler {
    fn rank(&self) -> (u64, u64) {
        (self.total, self.peak)
    }
}
