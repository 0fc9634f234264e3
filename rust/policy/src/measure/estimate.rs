// SPDX-License-Identifier: GPL-2.0

//! The bandwidth estimate: pages completed over the time in which the device had work.
//!
//! The interval between two readings is *saturated* if the device had a deep queue at both ends and
//! did not get through what was waiting at the start. Only such time can lower the estimate. Other
//! time shows what the writers offered, not what the device can do, and counts only when it was
//! faster than the estimate. So an idle device keeps its estimate, and a throttle cannot starve it.
//!
//! Measurements are kept in a ring of slots. A slot closes once it covers [`TICK`], but only on a
//! completion. A steady device is thus averaged over 1.4 to 1.6 s, and an older speed has no effect. A
//! device that completes in bursts is averaged over its last seven bursts.
//!
//! That is the current speed, which a cgroup's `io.max`, a reader or random writes can limit as well as the
//! device. So it is used only during a *busy period*, which ends after [`REST_TIME`] without a deep queue.
//! The estimate then returns to what the device has sustained for streams. One slow busy period lowers that
//! by at most an eighth. Random writes understate a device's speed, so they never lower it.

use crate::snapshot::Counters;
use crate::tuning::{
    DEEP_QUEUE, ESTIMATE_SLOTS, PRIOR, PRIOR_WEIGHT, READING_GAP, REMEMBERED_SPEED, REST_TIME,
    SUSTAINED_SPAN,
};
use crate::units::{Fraction, Nanos, Pages, Rate, TICK};

#[derive(Clone, Copy, Debug, Default)]
struct Slot {
    written: Pages,
    time: Nanos,
}

impl Slot {
    fn plus(self, other: Self) -> Self {
        Self {
            written: self.written.plus(other.written),
            time: self.time.plus(other.time),
        }
    }

    fn rate(self) -> Rate {
        self.written.per(self.time)
    }

    /// The same rate, over no more than `longest`.
    fn cut_to(self, longest: Nanos) -> Self {
        if self.time <= longest {
            return self;
        }
        Self {
            written: self.written.scaled(longest.0, self.time.0),
            time: longest,
        }
    }
}

/// A [`Slot`] in half the space.
#[derive(Clone, Copy, Debug, Default)]
struct Packed {
    pages: u32,
    micros: u32,
}

impl Packed {
    /// A slot that is too large is scaled down, and keeps its rate.
    fn new(slot: Slot) -> Self {
        let (pages, micros) = (slot.written, slot.time.scaled(1, 1000));
        let fit = Fraction::new(u32::MAX.into(), pages.0.max(micros.0));
        Self {
            pages: pages.part(fit).0 as u32,
            micros: micros.part(fit).0.max(1) as u32,
        }
    }

    fn slot(self) -> Slot {
        Slot {
            written: Pages(self.pages.into()),
            time: Nanos(u64::from(self.micros).saturating_mul(1000)),
        }
    }
}

/// A device or `bdi_writeback` at one instant.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    /// When.
    pub now: Nanos,
    /// The counter of completed pages.
    pub written: Pages,
    /// Dirty or being written.
    pub backlog: Pages,
    /// Being written.
    pub in_flight: Pages,
    /// Whether pages are in flight or the flusher is at work.
    pub busy: bool,
}

impl Reading {
    pub(crate) fn of(counters: &Counters, now: Nanos) -> Self {
        Self {
            now,
            written: counters.written,
            backlog: counters.backlog(),
            in_flight: counters.writeback,
            busy: counters.flushing || counters.writeback > Pages::ZERO,
        }
    }
}

/// Estimates how fast a device or `bdi_writeback` completes writeback.
#[derive(Clone, Copy, Debug, Default)]
pub struct Estimator {
    /// The last reading, with `busy` cleared if its queue was shallow.
    last: Option<Reading>,
    /// Newest first.
    closed: [Packed; ESTIMATE_SLOTS],
    open: Slot,
    unsaturated: Slot,
    /// Saturated time since the last completion.
    silence: Nanos,
    /// Bit `i` is set if `closed[i]` was a burst: after a silence, most of the backlog completed at once.
    bursts: u8,
    /// The sum of the slots of this busy period, in which older ones count for less.
    period: Slot,
    /// When the device was last saturated, or a slot last closed.
    worked: Nanos,
    /// Pages that were submitted at an unknown time in a gap between readings. Their completion shows no speed.
    undated: Pages,
    /// The pages completed in this busy period.
    period_total: Pages,
    /// Whether anything has completed in this busy period.
    has_moved: bool,
    /// Whether this busy period has included random writes.
    is_mixed: bool,
    /// Whether a write has completed that the readings do not count.
    pub(crate) has_answered: bool,
    /// What the device sustained for streams before this busy period, or before its random writes began.
    remembered: Rate,
    total: Pages,
    bandwidth: Rate,
}

impl Estimator {
    /// Adds a reading. `limit` is the backlog allowed, which caps how deep a queue has to be to count as deep.
    pub fn observe(&mut self, mut reading: Reading, limit: Pages) {
        let deep = self
            .bandwidth()
            .pages_in(DEEP_QUEUE)
            .min(limit.scaled(1, 4));
        reading.busy &= reading.backlog >= deep;
        let Some(last) = self.last else {
            self.last = Some(reading);
            return;
        };
        if reading.now <= last.now {
            return;
        }
        self.last = Some(reading);
        // A sum over cgroups decreases when one of them is destroyed.
        if reading.written < last.written {
            return;
        }
        let interval = Slot {
            written: reading.written.minus(last.written),
            time: reading.now.minus(last.now),
        };
        self.total = self.total.plus(interval.written);
        let completed = interval.written > Pages::ZERO;
        // A smaller completion is no burst: it left the device with work, and its size may only reflect the backlog.
        let is_burst = self.silence > TICK && interval.written > last.backlog.scaled(3, 4);
        // The flusher may have been idle during a long gap, so only the pages already in flight count as waiting.
        let waiting = if interval.time > READING_GAP {
            last.in_flight
        } else {
            last.backlog
        };
        let undated = self.undated.min(interval.written);
        self.undated = self.undated.minus(undated);
        self.period_total = self.period_total.plus(interval.written);
        if last.busy && reading.busy && interval.written < waiting {
            self.open = self.open.plus(interval);
            self.silence = self.silence.plus(interval.time);
            self.worked = reading.now;
        } else if self.is_fresh() && reading.now.minus(self.worked) > REST_TIME {
            self.rest();
            self.undated = reading.in_flight;
            return;
        } else {
            self.add_unsaturated(Slot {
                written: interval.written.minus(undated),
                ..interval
            });
            if interval.time > READING_GAP {
                self.undated = reading.in_flight;
            }
        }
        if completed {
            // The wait for a disk to spin up, or for a server to connect, says nothing about its speed.
            if !core::mem::replace(&mut self.has_moved, true) && self.is_stalled() {
                (self.open, self.unsaturated) = Default::default();
            }
            self.silence = Nanos::ZERO;
            if self.open.time >= TICK {
                self.close(is_burst);
                self.worked = reading.now;
            }
        }
        self.bandwidth = self.evidence().rate();
    }

    /// Discards the time since the last completion, because the filesystem never gave the device the waiting pages.
    pub(crate) fn excuse_silence(&mut self) {
        self.open.time = self.open.time.minus(core::mem::take(&mut self.silence));
        if self.open.time == Nanos::ZERO {
            self.open = Slot::default();
        }
        self.bandwidth = self.evidence().rate();
    }

    /// Notes that the device is getting random writes too. The speed that it has sustained up to here is remembered.
    pub(crate) fn note_mixed(&mut self) {
        if !self.is_mixed && self.is_settled() {
            self.remembered = self.remembered.max(self.period.rate());
        }
        self.is_mixed |= self.is_fresh() || self.open.time > Nanos::ZERO;
    }

    fn rest(&mut self) {
        let remembered = if self.is_mixed {
            self.remembered
        } else {
            self.period
                .rate()
                .max(self.remembered.part(REMEMBERED_SPEED))
        };
        *self = Self {
            last: self.last,
            total: self.total,
            remembered,
            bandwidth: remembered,
            ..Self::default()
        };
        if remembered > Rate::ZERO {
            let written = remembered.pages_in(TICK).max(Pages(1));
            let time = remembered.time_for(written.bytes());
            let [newest, ..] = &mut self.closed;
            *newest = Packed::new(Slot { written, time });
        }
    }

    /// Counts unsaturated time if it was faster than the estimate. Intervals are summed first, because one
    /// completion in a short interval can look arbitrarily fast.
    fn add_unsaturated(&mut self, interval: Slot) {
        self.unsaturated = self.unsaturated.plus(interval);
        let span = if self.is_measured() {
            TICK
        } else {
            PRIOR_WEIGHT
        };
        if self.unsaturated.time < span {
            return;
        }
        let sample = core::mem::take(&mut self.unsaturated);
        if sample.rate() > self.bandwidth() {
            // A long gap between readings must not outweigh the rest of the ring.
            self.open = self.open.plus(sample.cut_to(TICK));
        }
    }

    fn close(&mut self, is_burst: bool) {
        self.bursts = (self.bursts << 1) | u8::from(is_burst);
        self.period = self.period.plus(self.open).cut_to(SUSTAINED_SPAN);
        let mut newer = Packed::new(core::mem::take(&mut self.open));
        for slot in &mut self.closed {
            newer = core::mem::replace(slot, newer);
        }
    }

    fn slots(&self) -> impl Iterator<Item = Slot> + '_ {
        self.closed.iter().map(|packed| packed.slot())
    }

    fn evidence(&self) -> Slot {
        if self.is_measured() {
            return self.slots().fold(self.open, Slot::plus);
        }
        self.open.plus(Slot {
            written: PRIOR.pages_in(PRIOR_WEIGHT),
            time: PRIOR_WEIGHT,
        })
    }

    /// The estimate, never zero.
    pub fn bandwidth(&self) -> Rate {
        match self.bandwidth {
            // A filesystem reports several MiB at once, so a short wait for the first completion does not
            // show a slow device.
            guess if !self.is_measured() && !self.is_stalled() => guess.max(PRIOR),
            bandwidth => bandwidth.max(Rate(1)),
        }
    }

    /// The speed in the newest slot, or the estimate before there is one.
    pub(crate) fn latest(&self) -> Rate {
        let [newest, ..] = self.closed;
        if self.is_measured() {
            newest.slot().rate()
        } else {
            self.bandwidth()
        }
    }

    /// The mean speed of this busy period, stalls included. Until it has one, this is the estimate.
    pub fn sustained(&self) -> Rate {
        if self.is_fresh() {
            self.period.rate().max(Rate(1))
        } else {
            self.bandwidth()
        }
    }

    /// Whether the estimate has been measured in this busy period.
    pub(crate) fn is_fresh(&self) -> bool {
        self.period.time > Nanos::ZERO
    }

    /// Whether this busy period has lasted long enough that its first seeks hardly affect the mean.
    pub(crate) fn is_settled(&self) -> bool {
        self.period.time >= Nanos::SECOND
    }

    /// How long the device has had work and completed nothing.
    pub(crate) fn silence(&self) -> Nanos {
        self.silence
    }

    /// Whether the estimate rests on completions alone.
    pub fn is_measured(&self) -> bool {
        let [newest, ..] = self.closed;
        newest.micros > 0
    }

    /// Whether the device has had work and completed nothing for twice as long as is usual for it.
    pub fn is_stalled(&self) -> bool {
        let usual = self
            .slots()
            .fold(TICK, |longest, slot| longest.max(slot.time));
        self.silence > usual.scaled(2, 1)
    }

    /// The most that has lately completed at once and left the device with little to do.
    pub fn burst(&self) -> Pages {
        let marks = core::iter::successors(Some(self.bursts), |bits| Some(bits >> 1));
        (self.slots().zip(marks))
            .filter(|(_, bits)| bits & 1 == 1)
            .fold(Pages::ZERO, |most, (slot, _)| most.max(slot.written))
    }

    /// The most that has lately completed in one slot. That much can be written and still be counted as in flight.
    pub(crate) fn lump(&self) -> Pages {
        self.slots()
            .fold(Pages::ZERO, |most, slot| most.max(slot.written))
    }

    /// The pages seen to complete since the last busy period ended.
    pub(crate) fn period_total(&self) -> Pages {
        self.period_total
    }

    /// All pages seen to complete.
    pub fn total(&self) -> Pages {
        self.total
    }
}
