// SPDX-License-Identifier: GPL-2.0

//! Background and periodic writeback. Files take turns, and each is written in the order of its pages.

use wbpace_policy::{
    assess, errand, next_pass, Caller, Errand, Flush, Nanos, Pages, Snapshot, MAX_PAUSE, TICK,
};

use crate::lists::{Between, Turn};
use crate::machine::Machine;
use crate::MIB;

/// The least that a turn may take, and that a flusher with files queued writes before it asks again.
const CHUNK: Pages = Pages::from_bytes(4 * MIB);

/// `vm.dirty_writeback_centisecs`.
const PERIOD: Nanos = Nanos::from_millis(5000);

#[derive(Default)]
pub(crate) struct Flusher {
    /// What it submits before it asks whether to go on.
    chunk: Pages,
    /// The errand for which it waits until the queue has room, and until when at the latest.
    waiting: Option<(Errand, Nanos)>,
    /// The policy's limit on the turns of this pass.
    short_turn: Option<Pages>,
    /// What periodic writeback may still submit in this round.
    periodic: Pages,
    next_round: Nanos,
    /// When the bandwidth callback follows the end of writeback.
    callback: Option<Nanos>,
}

impl Flusher {
    pub(crate) fn note_all_written(&mut self, now: Nanos) {
        self.callback.get_or_insert(now.plus(TICK));
    }
}

impl Machine {
    /// Wakes the flushers that a verdict for `wb` asks for.
    pub(crate) fn wake_flushers(&mut self, wb: usize, flush: Flush) {
        let own = &mut self.wbs[wb].counters;
        own.flushing |= flush.wake && own.dirty > flush.above;
        if let Some(above) = flush.siblings_above {
            for &sibling in &self.disks[self.wbs[wb].disk.0].members {
                let counters = &mut self.wbs[sibling].counters;
                counters.flushing |= sibling != wb && counters.dirty > above;
            }
        }
    }

    /// Lets the flusher of `wb` work until the disk's queue is full or the policy is content.
    pub(crate) fn flush(&mut self, wb: usize) {
        self.run_timers(wb);
        let disk = self.disks[self.wbs[wb].disk.0].model;
        while self.wbs[wb].counters.flushing && self.wbs[wb].room(&disk) > Pages::ZERO {
            // The bandwidth callback. A flusher that is blocked makes none.
            if self.wbs[wb].state.tick_due(self.now) {
                self.refresh(wb, Pages::ZERO);
            }
            let (own, chunk) = (&self.wbs[wb], CHUNK.max(disk.depth()));
            let has_work = own.flusher.chunk > Pages::ZERO && !own.lists.queued.is_empty();
            if own.lists.turn.is_none() && !has_work {
                self.wbs[wb].flusher.short_turn = None;
                let Some(goes_on) = self
                    .queue_expired(wb)
                    .then_some(true)
                    .or_else(|| self.wants_flush(wb))
                else {
                    return;
                };
                self.wbs[wb].counters.flushing = goes_on;
                self.wbs[wb].flusher.chunk = chunk.scaled(goes_on.into(), 1);
            } else {
                self.take_turn(wb, own.flusher.short_turn.unwrap_or(chunk), own.room(&disk));
            }
        }
    }

    fn run_timers(&mut self, wb: usize) {
        let (now, own) = (self.now, &mut self.wbs[wb]);
        if own.counters.dirty == Pages::ZERO {
            own.flusher.next_round = now.plus(PERIOD);
        } else if now >= own.flusher.next_round && !own.counters.flushing {
            own.flusher.next_round = now.plus(PERIOD);
            (own.flusher.periodic, own.counters.flushing) = (own.counters.dirty, true);
        }
        if own.flusher.callback.take_if(|at| *at <= now).is_some() {
            let seen = self.look(wb);
            let (device, state) = (&self.disks[self.wbs[wb].disk.0].device, &self.wbs[wb].state);
            self.wake_flushers(wb, assess(self.policy.law(), &seen, device, state).flush);
        }
    }

    fn look(&mut self, wb: usize) -> Snapshot {
        self.refresh(wb, Pages::ZERO);
        self.observe(wb, Caller::default())
    }

    /// Submits one run, of at most `room`, from the file that has the turn.
    fn take_turn(&mut self, wb: usize, longest: Pages, room: Pages) {
        let index = self.wbs[wb].lists.queued[0];
        let dirty = self.files[index].dirty.count();
        let turn = self.wbs[wb].lists.turn.unwrap_or(Turn {
            left: dirty.min(longest),
            is_whole: dirty <= longest,
        });
        let pages = self.submit(index, turn.left.min(room));
        let (own, file) = (&mut self.wbs[wb], &mut self.files[index]);
        own.flusher.chunk = own.flusher.chunk.minus(pages);
        own.flusher.periodic = own.flusher.periodic.minus(pages);
        let left = turn.left.minus(pages);
        own.lists.turn = (left > Pages::ZERO).then_some(Turn { left, ..turn });
        if own.lists.turn.is_some() {
            return;
        }
        own.lists.queued.pop_front();
        if file.dirty.count() == Pages::ZERO {
            file.listed = None;
        } else if turn.is_whole {
            file.listed = Some(self.now);
            own.lists.waiting.push_back(index);
        } else {
            own.lists.unfinished.push_back(index);
        }
    }

    /// Returns whether a round of periodic writeback goes on.
    fn queue_expired(&mut self, wb: usize) -> bool {
        let own = &mut self.wbs[wb];
        if own.flusher.periodic > Pages::ZERO && own.lists.queued.is_empty() {
            let expiry = self.disks[own.disk.0].model.knobs.expiry;
            own.lists.queue_older(&self.files, self.now.minus(expiry));
            if own.lists.queued.is_empty() {
                own.flusher.periodic = Pages::ZERO;
            }
        }
        own.flusher.periodic > Pages::ZERO
    }

    /// Returns whether background writeback goes on, or `None` while the flusher waits for the queue.
    fn wants_flush(&mut self, wb: usize) -> Option<bool> {
        let (seen, now) = (self.look(wb), self.now);
        let own = &mut self.wbs[wb];
        let waiting = own.flusher.waiting.take();
        let between = &mut Between {
            now,
            device: &mut self.disks[own.disk.0].device,
            wb: own,
            files: &self.files,
        };
        let law = self.policy.law();
        let (errand, deadline) =
            waiting.unwrap_or_else(|| (errand(law, &seen, between), now.plus(MAX_PAUSE)));
        let is_full = (errand.most_in_flight()).is_some_and(|most| seen.wb.writeback > most);
        if is_full && now < deadline {
            between.wb.flusher.waiting = Some((errand, deadline));
            return None;
        }
        let pass = next_pass(errand, &seen, between);
        let own = &mut self.wbs[wb];
        own.flusher.short_turn = pass.turn;
        if pass.goes_on && own.lists.queued.is_empty() {
            own.lists.queue_older(&self.files, now);
        }
        Some(pass.goes_on && !own.lists.queued.is_empty())
    }
}
