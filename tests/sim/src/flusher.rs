// SPDX-License-Identifier: GPL-2.0

//! Background writeback.

use wbpace_policy::{wants_flush, Caller, Flush, Pages};

use crate::machine::Machine;
use crate::MIB;

/// The least that a flusher sets out to write before it asks again.
const CHUNK: Pages = Pages::from_bytes(4 * MIB);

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
        let disk = self.wbs[wb].disk.0;
        let depth = self.disks[disk].model.depth();
        while self.wbs[wb].counters.flushing && self.wbs[wb].queued() < depth {
            // The bandwidth callback. A flusher that is blocked makes none.
            if self.wbs[wb].state.tick_due(self.now) {
                self.refresh(wb, Pages::ZERO);
            }
            if self.wbs[wb].chunk == Pages::ZERO {
                self.refresh(wb, Pages::ZERO);
                let seen = self.observe(wb, Caller::default());
                let (device, wb) = (&self.disks[disk].device, &mut self.wbs[wb]);
                if !wants_flush(self.policy.law(), &seen, device, &wb.state) {
                    wb.counters.flushing = false;
                    return;
                }
                wb.chunk = wb.counters.dirty.min(CHUNK.max(depth));
            }
            let wb = &mut self.wbs[wb];
            wb.submit(wb.chunk.min(depth.minus(wb.queued())));
        }
    }
}
