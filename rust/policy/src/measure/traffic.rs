// SPDX-License-Identifier: GPL-2.0

//! Estimates how much of the backlog of a `bdi_writeback` belongs to streams, and how much to cached files.
//!
//! The kernel counts dirty pages, but not whose they are. So the pages of cached files are added up as
//! their writers call, and the rest count as the streams'. Written pages can be subtracted only when the
//! flusher writes cached files in a pass of their own. The sum is therefore also limited to the backlog and
//! to the size of the cached files, and raised when the flusher finds no stream to write.
//!
//! The sum errs on the high side, which leaves streams more room.

use crate::snapshot::{Caller, Counters, Pattern};
use crate::units::{Few, Maybe, Nanos, Pages, Rate, TICK};
use core::num::NonZeroU16;

/// What the flusher has been given to write while a stream is held.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub(crate) enum Batch {
    /// Nothing.
    #[default]
    None,
    /// Streams.
    Streams,
    /// Only metadata. If the filesystem does not write it, it stops counting against the streams.
    Metadata,
    /// Only cached files that have expired.
    Expired,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traffic {
    /// The part of the backlog that is not a stream's.
    cached: Pages,
    /// The file that has the majority of those pages, if any does, and how many more it has than all others
    /// together.
    main_file: Option<NonZeroU16>,
    lead: Few,
    /// When the flusher last looked at the cached files.
    counted: Nanos,
    /// [`Counters::cleaned`] at the start of the flusher's last pass.
    mark: Maybe<Pages>,
    /// What the flusher was given in that pass.
    pub(crate) batch: Batch,
    /// Whether its last writer was held back by `io.max`.
    pub(crate) is_capped: bool,
    /// The highest count so far of pages that were deleted while dirty.
    pub(crate) vanished: Pages,
    /// How long the streams had been waiting for writeback to end, before the last tick.
    pub(crate) waited: Nanos,
    /// The highest speed that the device has sustained for these streams, so another cgroup's `io.max`
    /// cannot lower it.
    pub(crate) speed: Maybe<Rate>,
}

impl Traffic {
    /// Adds what a writer has dirtied.
    pub(crate) fn book(&mut self, pages: Pages, caller: &Caller, wb: &Counters) {
        if caller.pattern == Pattern::Cached {
            self.cached = self.cached.plus(pages);
            if let Some(file) = caller.file {
                self.vote(file, pages);
            }
        }
        self.cached_at_most(wb.backlog());
        self.lead = Few::new(self.lead.get().min(self.cached));
    }

    /// Finds the main file by Boyer-Moore majority vote, which needs no count for each file.
    fn vote(&mut self, file: NonZeroU16, pages: Pages) {
        let lead = self.lead.get();
        self.lead = Few::new(if self.main_file == Some(file) {
            lead.plus(pages)
        } else if pages <= lead {
            lead.minus(pages)
        } else {
            self.main_file = Some(file);
            pages.minus(lead)
        });
    }

    /// The cached pages that are known to be in the file that `caller` writes.
    pub(crate) fn cached_of(&self, caller: &Caller) -> Pages {
        (self.lead.get()).scaled((caller.file == self.main_file).into(), 1)
    }

    pub(crate) fn cached(&self, wb: &Counters) -> Pages {
        self.cached.min(wb.backlog())
    }

    /// The rest of the backlog.
    pub(crate) fn streamed(&self, wb: &Counters) -> Pages {
        wb.backlog().minus(self.cached)
    }

    /// The dirty pages that belong to no stream.
    pub(crate) fn random_backlog(&self, wb: &Counters) -> Pages {
        self.cached.min(wb.dirty)
    }

    /// Subtracts cached `pages` that have been submitted. It stops at the pages under writeback, which may
    /// be the same ones.
    pub(crate) fn drain(&mut self, pages: Pages, wb: &Counters) {
        self.cached_at_most(self.cached.minus(pages).max(wb.writeback));
    }

    /// Whether so much is cached that the device's speed is not what a stream would get.
    pub(crate) fn is_mixed(&self, wb: &Counters) -> bool {
        self.cached(wb) > wb.backlog().scaled(1, 4)
    }

    pub(crate) fn claim_count(&mut self, now: Nanos) -> bool {
        let due = self.cached > Pages::ZERO && now.minus(self.counted) >= TICK;
        if due {
            self.counted = now;
        }
        due
    }

    pub(crate) fn cached_at_most(&mut self, pages: Pages) {
        self.cached = self.cached.min(pages);
    }

    pub(crate) fn no_stream_in(&mut self, wb: &Counters) {
        self.cached = self.cached.max(wb.dirty);
    }

    /// Updates the count of cached pages from what the flusher wrote of its batch, and returns the kind of batch.
    pub(crate) fn end_batch(&mut self, wb: &Counters) -> Batch {
        let cleaned = wb.cleaned().minus(self.mark.get().unwrap_or(Pages::MAX));
        let batch = core::mem::take(&mut self.batch);
        match batch {
            Batch::Metadata if cleaned == Pages::ZERO => self.no_stream_in(wb),
            Batch::Expired => self.cached_at_most(self.cached.minus(cleaned)),
            _ => {}
        }
        batch
    }

    /// Begins a pass, and returns `false` if the last one wrote nothing. A pass over expired files is
    /// excepted, so that files that cannot be written do not block the streams.
    pub(crate) fn begin_pass(&mut self, wb: &Counters) -> bool {
        let was_on_expired = self.end_batch(wb) == Batch::Expired;
        let mark = Maybe::new(Some(wb.cleaned()));
        let goes_on = self.mark != mark || was_on_expired;
        self.mark = if goes_on { mark } else { Maybe::default() };
        goes_on
    }

    /// Counts the pages that have been deleted while they were dirty.
    pub(crate) fn count_vanished(&mut self, wb: &Counters) {
        let vanished = wb.dirtied.minus(wb.written.plus(wb.backlog()));
        self.vanished = self.vanished.max(vanished);
    }
}
