// SPDX-License-Identifier: GPL-2.0

//! Measures the *floor*: the shortest queue that leaves a stream three quarters of its device's speed. The
//! queue is the pages under writeback, which are kept few beside a waiter.
//!
//! A short queue costs a fixed time `L` each time it drains: the latency of a distant volume, or the seeks
//! to the waiter's file and back. A queue that takes `q` to drain thus gives `q / (q + L)` of the full
//! speed. Measuring the full speed would need a queue as deep as the stock kernel's, so a *probe* tries four
//! times the current depth instead. If that is at most 50% faster, the probe has reached five sixths of the
//! full speed or more, and the floor is steered to nine tenths of the probe's speed. Each speed is measured
//! over a *round* of at least [`FLOOR_ROUND`].
//!
//! ```text
//!                   one round           more than half faster: four times as deep again
//!   ──► Measuring ───────────► Probing ◄──┐
//!          ▲                    │   └─────┘
//!          │                    ▼
//!          └──────────────── Tracking     each round: floor *= target / speed, squared if above 1
//!      after 30 s, or when the floor is as deep as the probe was
//! ```
//!
//! On a volume without seeks the floor stays at two folios. It is about 5 MiB on a hard disk, and about
//! 20 MiB on a volume with a latency of 100 ms.

use crate::tuning::{
    FLOOR_FILLS, FLOOR_LIFETIME, FLOOR_PROBE, FLOOR_PROBE_GAIN, FLOOR_ROUND, FLOOR_TARGET,
    LARGEST_FOLIO, LINGER, OVERSIZED_PASSES,
};
use crate::units::{Few, Nanos, Pages, Rate};

#[derive(Clone, Copy, Debug, Default)]
enum Phase {
    #[default]
    Measuring,
    /// The queue is [`FLOOR_PROBE`] times the floor, which gave the speed `before`.
    Probing { before: Rate },
    /// A probe with a queue of `probed` has given the speed `best`. The next probe is due at `until`.
    Tracking {
        best: Rate,
        probed: Pages,
        until: Nanos,
    },
}

/// The floor of one device, in pages under writeback.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct QueueFloor {
    floor: Pages,
    phase: Phase,
    /// When the round began, and when a pass was last booked.
    began: Nanos,
    booked: Nanos,
    /// The pages that were under writeback at its beginning, and those submitted since.
    in_flight: Few,
    submitted: Few,
    passes: u16,
    /// Room for two of the folios that are being written.
    two_folios: Few,
    /// How many passes in a row have filled the queue by themselves.
    oversized: u8,
}

impl QueueFloor {
    pub(crate) fn get(&self) -> Pages {
        match self.phase {
            Phase::Probing { .. } => self.floor.scaled(FLOOR_PROBE, 1),
            Phase::Measuring | Phase::Tracking { .. } => self.floor.max(self.two_folios.get()),
        }
    }

    /// Records a pass in which a flusher submitted `pages` of streams, with its queue limited to `queue`.
    /// After it, `in_flight` pages are under writeback.
    pub(crate) fn book(&mut self, now: Nanos, pages: Pages, queue: Pages, in_flight: Pages) {
        let has_rested = now.minus(core::mem::replace(&mut self.booked, now)) > LINGER;
        if has_rested {
            self.two_folios = Few::default();
            if let Phase::Probing { .. } = self.phase {
                self.phase = Phase::Measuring;
            }
        }
        if self.fit_folios(pages, queue) || has_rested {
            return self.begin_round(now, in_flight);
        }
        self.submitted = Few::new(self.submitted.get().plus(pages));
        self.passes = self.passes.saturating_add(1);
        // The pages written in this round are those submitted, less the growth of the queue.
        let written = (self.submitted.get().plus(self.in_flight.get())).minus(in_flight);
        let time = now.minus(self.began);
        if time >= FLOOR_ROUND && self.submitted.get().min(written) >= queue.scaled(FLOOR_FILLS, 1)
        {
            // Turns end on whole folios, which can make the queue longer than it was meant to be.
            let turn = self.submitted.get().scaled(1, self.passes.into());
            let queue = queue.max(turn.min(LARGEST_FOLIO).scaled(2, 1));
            self.end_round(now, written.per(time), queue);
            self.begin_round(now, in_flight);
        }
    }

    /// Doubles the queue if single passes keep filling it, and returns whether it did. A queue has to hold
    /// two turns, and a turn is at least a folio. One large pass is not enough, because its count can
    /// include other tasks' pages.
    fn fit_folios(&mut self, pages: Pages, queue: Pages) -> bool {
        let is_oversized = pages.min(LARGEST_FOLIO) >= queue;
        self.oversized = if is_oversized {
            self.oversized.saturating_add(1)
        } else {
            0
        };
        let is_too_short = self.oversized >= OVERSIZED_PASSES;
        if is_too_short {
            (self.two_folios, self.oversized) = (Few::new(queue.scaled(2, 1)), 0);
        }
        is_too_short
    }

    fn begin_round(&mut self, now: Nanos, in_flight: Pages) {
        (self.began, self.in_flight) = (now, Few::new(in_flight));
        (self.submitted, self.passes) = Default::default();
    }

    /// Ends a round in which `queue` has given `speed`.
    fn end_round(&mut self, now: Nanos, speed: Rate, queue: Pages) {
        match self.phase {
            Phase::Probing { before } if speed <= before.plus(before.part(FLOOR_PROBE_GAIN)) => {
                self.phase = Phase::Tracking {
                    best: speed,
                    probed: queue,
                    until: now.plus(FLOOR_LIFETIME),
                };
                self.steer(speed, before, self.floor);
            }
            Phase::Tracking {
                best,
                probed,
                until,
            } if now < until && self.floor < probed => {
                self.steer(best, speed, queue);
            }
            _ => (self.floor, self.phase) = (queue, Phase::Probing { before: speed }),
        }
    }

    /// Moves the floor towards the queue that gives [`FLOOR_TARGET`] of the `best` speed.
    fn steer(&mut self, best: Rate, speed: Rate, queue: Pages) {
        let target = best.part(FLOOR_TARGET);
        self.floor = if speed < target {
            // Growth starts from the actual queue, which is longer than the floor if the waiter seldom waits.
            let grown = queue.scaled(target.0, speed.0).scaled(target.0, speed.0);
            grown.min(queue.scaled(2, 1))
        } else {
            (self.floor.scaled(target.0, speed.0)).max(self.floor.scaled(1, 2))
        };
    }
}
