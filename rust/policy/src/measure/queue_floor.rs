// SPDX-License-Identifier: GPL-2.0

//! The shortest queue that leaves a stream three quarters of its device's speed.
//!
//! A short queue costs a fixed time `L` each time round: the latency of a distant volume, or the seeks to
//! another task's file and back. A queue that takes `q` to drain then gives `q / (q + L)` of the speed. The
//! full speed would take a queue as deep as the stock kernel's to measure, so a probe stands in for it. If
//! four times the queue is at most half faster, it gives five sixths of the speed or more, and the floor
//! is steered to nine tenths of that.
//!
//! ```text
//!                   one round           more than half faster: four times as deep again
//!   ──► Measuring ───────────► Probing ◄──┐
//!          ▲                    │   └─────┘
//!          │                    ▼
//!          └──────────────── Tracking     each round: floor *= target / speed, twice if that grows it
//!      after 30 s, or when the floor is as deep as the probe was
//! ```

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
    /// A queue of `probed` has given `best`, which is good `until` then.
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

    /// Takes in that a flusher has submitted `pages` of streams in a pass, keeping to `queue`. It has
    /// `in_flight` under writeback now.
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
        // What has only made the queue deeper is not written yet, and what has drained from it is.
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

    /// A queue has to hold two turns, and a turn is at least a folio. Returns whether that raises the floor.
    /// One large pass says nothing, since it can count other tasks' pages too.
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

    /// Takes in that `queue` has given `speed`.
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

    /// Moves the floor towards the queue that gives its part of the `best` speed.
    fn steer(&mut self, best: Rate, speed: Rate, queue: Pages) {
        let target = best.part(FLOOR_TARGET);
        self.floor = if speed < target {
            // The queue can be longer than the floor, for a task that waits seldom.
            let grown = queue.scaled(target.0, speed.0).scaled(target.0, speed.0);
            grown.min(queue.scaled(2, 1))
        } else {
            (self.floor.scaled(target.0, speed.0)).max(self.floor.scaled(1, 2))
        };
    }
}
