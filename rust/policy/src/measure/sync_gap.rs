// SPDX-License-Identifier: GPL-2.0

//! The gap that a `sync` needs in the writeback of a stream.
//!
//! `wait_sb_inodes()` waits for a file's pages in order, until it finds none under writeback. It would follow
//! a stream for as long as the flusher keeps submitting. So after a `sync`, the queue has to run empty once.

use crate::snapshot::Snapshot;
use crate::units::{Nanos, Pages};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SyncGap {
    /// The [`Snapshot::syncs`] when the flusher last asked.
    syncs: u16,
    /// The gap ends when the count of completed pages reaches `written`, or at `until`.
    written: Pages,
    until: Nanos,
}

impl SyncGap {
    /// Returns whether the flusher is to let the queue run empty. It calls this only after it has done a
    /// `sync`'s work.
    pub(crate) fn is_due(&mut self, seen: &Snapshot) -> bool {
        let wb = &seen.wb;
        if core::mem::replace(&mut self.syncs, seen.syncs) != seen.syncs {
            self.written = wb.written.plus(wb.writeback);
            self.until = seen.now.plus(seen.knobs.backlog);
        }
        wb.writeback > Pages::ZERO && wb.written < self.written && seen.now < self.until
    }
}
