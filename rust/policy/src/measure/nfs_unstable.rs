// SPDX-License-Identifier: GPL-2.0

//! The pages of a memory cgroup that an NFS server has received but not committed.
//!
//! NFS keeps such pages pinned until the server commits them. The `bdi_writeback` counts them as under
//! writeback, but the cgroup counts them as clean. So the cgroup's part is estimated here: it grows by the
//! cgroup's pages that stop being dirty, and shrinks in proportion to all pages in flight.

use crate::snapshot::{Counters, Memory};
use crate::units::{Fraction, Pages};

/// Follows one memory cgroup on a `bdi_writeback` that it shares with all others.
#[derive(Clone, Copy, Debug, Default)]
pub struct NfsUnstable {
    in_flight: Pages,
    /// At the last reading: the cgroup's dirty pages, all pages in flight, and all that had ever left the backlog.
    dirty: Pages,
    all_in_flight: Pages,
    left: Pages,
}

impl NfsUnstable {
    /// Returns the cgroup's `memory` with its uncommitted pages counted as under writeback. The cgroup has
    /// dirtied `pages` since the last reading.
    pub fn correct(&mut self, memory: Memory, pages: Pages, wb: &Counters) -> Memory {
        let left = wb.dirtied.minus(wb.backlog());
        let sent = self.dirty.plus(pages).minus(memory.dirty);
        let own = self.in_flight.plus(sent);
        let whole = self.all_in_flight.plus(sent).max(own);
        let gone = own.part(Fraction::new(left.minus(self.left).0, whole.0));
        *self = Self {
            in_flight: own.minus(gone).min(wb.writeback),
            dirty: memory.dirty,
            all_in_flight: wb.writeback,
            left,
        };
        Memory {
            writeback: memory.writeback.max(self.in_flight),
            ..memory
        }
    }
}
