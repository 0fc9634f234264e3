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

use crate::units::{Nanos, Pages, Rate};
use crate::TICK;

const SLOTS: usize = 7;

/// What is assumed of a device before its first slot closes: the speed of a cheap USB stick.
const PRIOR: Rate = Rate(8 << 20);

/// The evidence that the prior is worth. It keeps the first completion or two from deciding alone.
const PRIOR_WEIGHT: Nanos = Nanos::from_millis(50);

/// A queue is deep when it holds this much work. Below that, speed is a matter of latency.
const DEEP: Nanos = Nanos::from_millis(100);

/// Writers and a flusher at work take readings more often than this.
const GAP: Nanos = Nanos(TICK.0 * 2);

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

/// Estimates how fast a device or `bdi_writeback` completes writeback.
#[derive(Clone, Copy, Debug, Default)]
pub struct Estimator {
    /// The last reading, with `busy` cleared if its queue was shallow.
    last: Option<Reading>,
    /// Newest first.
    closed: [Slot; SLOTS],
    open: Slot,
    unsaturated: Slot,
    /// Saturated time since the last completion.
    silence: Nanos,
    /// Bit `i`: `closed[i]` ended a silence, and most of the backlog with it.
    bursts: u8,
    total: Pages,
    bandwidth: Rate,
}

impl Estimator {
    /// Takes a reading in. `limit` is the backlog allowed: a queue cannot be expected to be deeper.
    pub fn observe(&mut self, mut reading: Reading, limit: Pages) {
        let deep = self.bandwidth().pages_in(DEEP).min(limit.scaled(1, 4));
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
        let waiting = if interval.time > GAP {
            last.in_flight
        } else {
            last.backlog
        };
        if last.busy && reading.busy && interval.written < waiting {
            self.open = self.open.plus(interval);
            self.silence = self.silence.plus(interval.time);
        } else {
            self.add_unsaturated(interval);
        }
        if completed {
            self.silence = Nanos::ZERO;
            if self.open.time >= TICK {
                self.close(is_burst);
            }
        }
        self.bandwidth = self.evidence().rate();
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
        let mut sample = core::mem::take(&mut self.unsaturated);
        if sample.rate() > self.bandwidth() {
            // A long gap between readings must not outweigh the rest of the ring.
            if sample.time > TICK {
                sample = Slot {
                    written: sample.rate().pages_in(TICK),
                    time: TICK,
                };
            }
            self.open = self.open.plus(sample);
        }
    }

    fn close(&mut self, is_burst: bool) {
        self.bursts = (self.bursts << 1) | u8::from(is_burst);
        let mut newer = core::mem::take(&mut self.open);
        for slot in &mut self.closed {
            newer = core::mem::replace(slot, newer);
        }
    }

    fn evidence(&self) -> Slot {
        if self.is_measured() {
            return self
                .closed
                .iter()
                .fold(self.open, |sum, slot| sum.plus(*slot));
        }
        self.open.plus(Slot {
            written: PRIOR.pages_in(PRIOR_WEIGHT),
            time: PRIOR_WEIGHT,
        })
    }

    /// The estimate, never zero.
    pub fn bandwidth(&self) -> Rate {
        match self.bandwidth {
            Rate::ZERO if !self.is_measured() && self.open.time == Nanos::ZERO => PRIOR,
            bandwidth => bandwidth.max(Rate(1)),
        }
    }

    /// Whether the estimate rests on completions alone.
    pub fn is_measured(&self) -> bool {
        let [newest, ..] = self.closed;
        newest.time > Nanos::ZERO
    }

    /// Whether the device has had work and completed nothing for twice as long as is usual for it.
    pub fn is_stalled(&self) -> bool {
        let usual = self
            .closed
            .iter()
            .fold(TICK, |longest, slot| longest.max(slot.time));
        self.silence > usual.scaled(2, 1)
    }

    /// The most that has lately completed at once and left the device with little to do.
    pub fn burst(&self) -> Pages {
        let marks = core::iter::successors(Some(self.bursts), |bits| Some(bits >> 1));
        (self.closed.iter().zip(marks))
            .filter(|(_, bits)| bits & 1 == 1)
            .fold(Pages::ZERO, |most, (slot, _)| most.max(slot.written))
    }

    /// The most that has lately completed in one slot. So much can be done and still look in flight.
    pub(crate) fn lump(&self) -> Pages {
        self.closed
            .iter()
            .fold(Pages::ZERO, |most, slot| most.max(slot.written))
    }

    /// All pages seen to complete.
    pub fn total(&self) -> Pages {
        self.total
    }
}
