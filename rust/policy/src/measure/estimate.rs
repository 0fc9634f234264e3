// SPDX-License-Identifier: GPL-2.0

//! The bandwidth estimate: pages completed over the time in which the device had work.
//!
//! The interval between two readings is *saturated* if the device had a deep queue at both ends and
//! did not get through what was waiting at the start. Only such time can lower the estimate. Other
//! time shows what the writers offered, not what the device can do, and counts only when it was
//! faster than the estimate. So an idle device keeps its estimate, and a throttle cannot starve it.
//!
//! Evidence is kept in a ring of slots. A slot closes after [`TICK`] of evidence, but only on a
//! completion. An even device is thus averaged over 1.4 to 1.6 s, and has no trace of an old speed after
//! that. A device that completes in bursts is averaged over several whole bursts.
//!
//! That is the speed of the moment, which a cgroup's cap, a reader or scattered pages can set as well
//! as the device. So it lasts only while the device has work. When it rests, the estimate returns to
//! what the device has sustained for streams, and one slow spell takes only an eighth off that.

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

/// A [`Slot`] in half the room.
#[derive(Clone, Copy, Debug, Default)]
struct Packed {
    pages: u32,
    micros: u32,
}

impl Packed {
    /// One that is too large keeps its rate.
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
    /// Bit `i`: `closed[i]` ended a silence, and most of the backlog with it.
    bursts: u8,
    /// The slots of this spell of work, the older ones faded.
    period: Slot,
    /// When there last was evidence.
    worked: Nanos,
    /// In flight since some time in a gap between readings. Their completion shows no speed.
    undated: Pages,
    /// Completed in this spell.
    period_total: Pages,
    /// Whether anything has completed in this spell.
    has_moved: bool,
    /// Whether other pages than a stream's were being written in this spell.
    is_mixed: bool,
    /// Whether a write has completed that the readings do not count.
    pub(crate) has_answered: bool,
    /// What the device sustained for streams before this spell, or before it became mixed.
    remembered: Rate,
    total: Pages,
    bandwidth: Rate,
}

impl Estimator {
    /// Takes a reading in. `limit` is the backlog allowed: a queue cannot be expected to be deeper.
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
        // A sum over cgroups steps back when one of them goes away.
        if reading.written < last.written {
            return;
        }
        let interval = Slot {
            written: reading.written.minus(last.written),
            time: reading.now.minus(last.now),
        };
        self.total = self.total.plus(interval.written);
        let completed = interval.written > Pages::ZERO;
        // A smaller lump left the device with work, and may be only as large as the backlog let it be.
        let is_burst = self.silence > TICK && interval.written > last.backlog.scaled(3, 4);
        // In a long gap the flusher can have rested. Only what was in flight already had to be written.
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
            // A disk that spins up, or a server that connects, says nothing of its speed by that.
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

    /// Takes in that the device has not been given the pages that it seemed to be slow with.
    pub(crate) fn excuse_silence(&mut self) {
        self.open.time = self.open.time.minus(core::mem::take(&mut self.silence));
        if self.open.time == Nanos::ZERO {
            self.open = Slot::default();
        }
        self.bandwidth = self.evidence().rate();
    }

    /// Notes that the device is not being given streams alone. What it has sustained until now still counts.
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

    /// Judged over a span, since one completion in a short interval looks like any speed.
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
            // A filesystem reports several MiB at once, so a short wait for the first is no evidence.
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

    /// The mean speed of this spell of work, stops included; before there is one, the estimate.
    pub fn sustained(&self) -> Rate {
        if self.is_fresh() {
            self.period.rate().max(Rate(1))
        } else {
            self.bandwidth()
        }
    }

    /// Whether the estimate has been measured in this spell of work.
    pub(crate) fn is_fresh(&self) -> bool {
        self.period.time > Nanos::ZERO
    }

    /// Whether this spell has lasted long enough for its first seeks not to count for much.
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

    /// The most that has lately completed in one slot. So much can be done and still look in flight.
    pub(crate) fn lump(&self) -> Pages {
        self.slots()
            .fold(Pages::ZERO, |most, slot| most.max(slot.written))
    }

    /// The pages seen to complete since the device last rested.
    pub(crate) fn period_total(&self) -> Pages {
        self.period_total
    }

    /// All pages seen to complete.
    pub fn total(&self) -> Pages {
        self.total
    }
}
