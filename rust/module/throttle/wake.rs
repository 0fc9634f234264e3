// SPDX-License-Identifier: GPL-2.0

//! Wakes flushers, and replaces `__wb_update_bandwidth()`.

use super::observe::{Observer, Seen};
use crate::state::{global_thresh, State};
use crate::sys::Writeback;
use wbpace_policy::{self as policy, Flush, Pages};

/// Replaces the flusher's bandwidth update; `observe` runs the tick. The kernel also calls this after a
/// file's writeback has ended. The flusher is woken here, because it may have stopped at a full queue with
/// no writer left to wake it.
pub(crate) fn update_bandwidth(module: &State, wb: &Writeback) -> Option<()> {
    let observer = Observer::new(module, wb, true)?;
    let Some(seen) = observer.observe(Pages::ZERO) else {
        // Even under the stock code, sysfs shows a measured bandwidth, and `max_bytes` must stay constant
        // in bytes.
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
    // The dirty pages may belong to another cgroup that has stopped writing or owns the inode. Only the
    // task that surveyed the device checks, which keeps the mean cost of a call constant.
    if let Some(above) = flush.siblings_above.filter(|_| seen.surveyed) {
        wb.bdi().for_each_writeback(|sibling| {
            let counters = sibling.counters(seen.limit);
            if !counters.flushing && counters.dirty > above {
                sibling.start_background_writeback();
            }
        });
    }
}
