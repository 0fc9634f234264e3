// SPDX-License-Identifier: GPL-2.0

//! Pages that the filesystem keeps back, so that the device is not working on them.
//!
//! Pausing a writer for such pages is useless, and their failure to complete says nothing about the device.
//!
//! - *Refused* pages stay dirty although the flusher is told to write them. f2fs and nilfs2 gather metadata
//!   for a checkpoint in this way.
//! - *Uncommitted* pages count both as written and as under writeback. An NFS server has them, but gets a
//!   COMMIT only when the flusher visits their inode, and the flusher is not started without dirty pages.

use crate::snapshot::Counters;
use crate::tuning::{COUNTER_SLACK, NFS_COMMIT_PERIOD, REFUSAL_ATTEMPTS, REFUSAL_LASTS};
use crate::units::{Maybe, Nanos, Pages};

/// How often the flusher is told about one COMMIT. The kernel asks whether to start it, and again before
/// its first pass.
const QUESTIONS: u8 = 2;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FsDeferred {
    /// In pages.
    refused: u32,
    refused_at: Nanos,
    /// When the flusher was last told to write every dirty page, and how many there were.
    sent: Maybe<Nanos>,
    left: u32,
    /// How many times in a row the flusher has given up on that.
    failures: u8,
    /// The period in which a COMMIT was last asked for, and how often the flusher is yet to be told.
    asked: u32,
    untold: u8,
}

fn narrow(pages: Pages) -> u32 {
    pages.0.try_into().unwrap_or(u32::MAX)
}

/// `counters` without the `refused` pages, which the device has not been given.
pub(crate) fn offered(counters: &Counters, refused: Pages) -> Counters {
    Counters {
        dirty: counters.dirty.minus(refused),
        ..*counters
    }
}

impl FsDeferred {
    pub(crate) fn refused(&self) -> Pages {
        Pages(self.refused.into())
    }

    /// Records whether the flusher has been told to write every dirty page.
    pub(crate) fn note_errand(&mut self, now: Nanos, wb: &Counters, is_sent: bool) {
        (self.sent, self.left) = (Maybe::new(is_sent.then_some(now)), narrow(wb.dirty));
        if !is_sent {
            self.failures = 0;
        }
    }

    /// Returns whether the filesystem refuses pages. The sign is a flusher that has stopped by itself, as
    /// it does after a pass that wrote nothing. A flusher on a dead device blocks instead, and never stops.
    pub(crate) fn check(&mut self, now: Nanos, wb: &Counters) -> bool {
        if wb.flushing || self.sent.get().is_none_or(|sent| sent >= now) {
            return false;
        }
        (self.sent, self.failures) = (Maybe::default(), self.failures.saturating_add(1));
        let is_refused = self.failures >= REFUSAL_ATTEMPTS || self.refused > 0;
        if is_refused {
            (self.refused, self.refused_at) = (self.left.min(narrow(wb.dirty)), now);
        }
        is_refused
    }

    /// Forgets a refusal that is old, or whose pages have gone.
    pub(crate) fn review(&mut self, now: Nanos, wb: &Counters) {
        if now.minus(self.refused_at) > REFUSAL_LASTS
            || wb.dirty.plus(COUNTER_SLACK) < self.refused()
        {
            self.refused = 0;
        }
    }

    /// Returns whether the flusher is to be sent for a COMMIT.
    pub(crate) fn take_nfs_commit(&mut self) -> bool {
        let is_wanted = self.untold > 0;
        self.untold = self.untold.saturating_sub(1);
        is_wanted
    }

    /// Returns whether the flusher is to be woken, because more than `most` pages are uncommitted.
    /// `vanished` pages were dirtied and then deleted.
    pub(crate) fn ask_for_nfs_commit(
        &mut self,
        now: Nanos,
        wb: &Counters,
        vanished: Pages,
        most: Pages,
    ) -> bool {
        let counted_twice = (wb.written.plus(wb.backlog()).plus(vanished)).minus(wb.dirtied);
        let period = (now.0 / NFS_COMMIT_PERIOD.0) as u32;
        let is_due = counted_twice.min(wb.writeback) > most && !wb.flushing && period != self.asked;
        if is_due {
            (self.asked, self.untold) = (period, QUESTIONS);
        }
        is_due
    }
}
