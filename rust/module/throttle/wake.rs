// SPDX-License-Identifier: GPL-2.0

//! Waking flushers, and what happens in place of `__wb_update_bandwidth()`.

use super::observe::{Observer, Seen};
use crate::state::{global_thresh, State};
use crate::sys::Writeback;
use wbpace_policy::{self as policy, Flush, Pages};

/// The flusher's bandwidth callback. Observing takes the tick. It also follows the end of a file's
/// writeback, when a flusher that had enough in flight may have no writer left to wake it.
pub(crate) fn update_bandwidth(module: &State, wb: &Writeback) -> Option<()> {
    let observer = Observer::new(module, wb, true)?;
    let Some(seen) = observer.observe(Pages::ZERO) else {
        // Under the stock code too, the device is measured and a limit in bytes stays that.
        observer.refresh();
        observer.with_state(|device, _| device.settings.follow(wb.bdi(), global_thresh()));
        return None;
    };
    let verdict = observer
        .with_state(|device, wb| policy::assess(seen.law, &seen.snapshot, &device.control, wb));
    start_writeback(wb, &seen, verdict.flush);
    Some(())
}

pub(super) fn start_writeback(wb: &Writeback, seen: &Seen, flush: Flush) {
    let own = &seen.snapshot.wb;
    if !own.flushing && flush.wake && own.dirty > flush.above {
        wb.start_background_writeback();
    }
    // The pages can sit with another cgroup: one that has stopped writing, or that owns the inode.
    // Only the task that surveyed looks, which keeps the cost of a call constant.
    if let Some(above) = flush.siblings_above.filter(|_| seen.surveyed) {
        wb.bdi().for_each_writeback(|sibling| {
            let counters = sibling.counters(seen.limit);
            if !counters.flushing && counters.dirty > above {
                sibling.start_background_writeback();
            }
        });
    }
}
