// SPDX-License-Identifier: GPL-2.0

//! What the backlog of a `bdi_writeback` consists of.
//!
//! The kernel counts dirty pages, but not whose they are. So the pages of cached files are added up as
//! their writers call, and the rest count as the streams'. That a cached page has been written is known
//! only while the flusher is given them apart from the streams. The sum is therefore cut to what the
//! backlog and the cached files can hold, and raised when the flusher finds no stream to write.
//!
//! It errs on the high side, which leaves streams more room.

use crate::snapshot::{Caller, Counters, Pattern};
use crate::units::{Few, Maybe, Nanos, Pages, Rate, TICK};
use core::num::NonZeroU16;

/// What the flusher has been given behind a stream.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub(crate) enum Batch {
    /// Nothing.
    #[default]
    None,
    /// Streams.
    Streams,
    /// Only metadata. If the filesystem keeps that back, it holds nobody.
    Metadata,
    /// Only cached files that have expired.
    Expired,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traffic {
    /// The part of the backlog that is not a stream's.
    cached: Pages,
    /// The file that has most of those pages, if one has, and how many more than all others together.
    main_file: Option<NonZeroU16>,
    lead: Few,
    /// When the flusher last looked at the cached files.
    counted: Nanos,
    /// The pages that had left the dirty state when the flusher was last sent after streams.
    mark: Maybe<Pages>,
    /// What it found then.
    pub(crate) batch: Batch,
    /// Whether its last writer was held back by `io.max`.
    pub(crate) is_capped: bool,
    /// Pages that were dirtied and neither written nor still there, at most so far.
    pub(crate) vanished: Pages,
    /// How long the streams had been waiting for writeback to end, before the last tick.
    pub(crate) waited: Nanos,
    /// The most that the device has sustained for the streams here. Another cgroup's cap is not in it.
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

    /// A majority vote, which needs no count for each file.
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

    /// The cached pages that wait for the flusher.
    pub(crate) fn random_backlog(&self, wb: &Counters) -> Pages {
        self.cached.min(wb.dirty)
    }

    /// Takes in that cached `pages` have been submitted. What is in flight may still be theirs.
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

    /// Books what the flusher has made of its batch, and returns which that was.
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

    /// Begins a pass, unless the last one achieved nothing. Expired files that cannot be written do not
    /// keep the streams waiting.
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
