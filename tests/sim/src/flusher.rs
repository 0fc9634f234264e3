// SPDX-License-Identifier: GPL-2.0

//! Background and periodic writeback. Files take turns, and each is written in the order of its pages.

use wbpace_policy::{assess, errand, Batch, Caller, Errand, Flush, Nanos, Pages, Snapshot, TICK};

use crate::file::Kind;
use crate::lists::Turn;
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
                let goes_on = self.queue_expired(wb) || self.wants_flush(wb);
                self.wbs[wb].counters.flushing = goes_on;
                self.wbs[wb].flusher.chunk = chunk.scaled(goes_on.into(), 1);
            } else {
                self.take_turn(wb, chunk, own.room(&disk));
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

    /// Returns whether background writeback goes on. It follows rust/module/throttle/flusher.rs.
    fn wants_flush(&mut self, wb: usize) -> bool {
        let seen = self.look(wb);
        let (own, files) = (&mut self.wbs[wb], &self.files);
        let (lists, state) = (&mut own.lists, &mut own.state);
        if state.claim_count(self.now) {
            state.note_cached_files(lists.size_of_cached_files(files));
        }
        let device = &mut self.disks[own.disk.0].device;
        let are_expired_due = state.are_expired_due();
        match errand(self.policy.law(), &seen, device, state) {
            Errand::Rest | Errand::Commit => return false,
            _ if !lists.queued.is_empty() => {}
            Errand::Everything => lists.queue_older(files, self.now),
            Errand::Turns if state.begin_pass(&seen.wb) => {
                let is_streams = state.are_streams_due() && lists.queue_turn(files, true);
                state.begin_turn(is_streams, &seen.wb);
                if !is_streams && !lists.queue_turn(files, false) {
                    lists.queue_older(files, self.now);
                }
            }
            Errand::Turns => lists.queue_older(files, self.now),
            Errand::Streams { or_metadata } if state.begin_pass(&seen.wb) => {
                let cutoff = self.now.minus(seen.knobs.expiry);
                if are_expired_due && lists.queue_expired(files, cutoff) {
                    state.note_batch(Batch::Expired);
                } else if lists.queue_streams(files, cutoff, |file| file.kind == Kind::Regular)
                    || (or_metadata && lists.queue_streams(files, cutoff, |_| true))
                {
                    state.note_batch(Batch::Streams);
                } else if or_metadata {
                    state.note_no_stream(&seen.wb);
                }
            }
            Errand::Streams { .. } => {}
        }
        !lists.queued.is_empty()
    }
}
