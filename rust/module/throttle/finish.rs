// SPDX-License-Identifier: GPL-2.0

//! *Finishes* a removable device: writes out its dirty data as soon as programs stop writing to it.
//!
//! This code only reads counters and wakes the flushers, which do the writing. So it never blocks on a device
//! that has stalled or been unplugged.

use crate::state::State;
use crate::sys::{self, Bdi};
use wbpace_policy::{Activity, Pages, LONGEST_WALK};

/// Advances the finishing of each removable device, and returns whether any is still unfinished.
pub(crate) fn finish(module: &State) -> bool {
    let mut goes_on = false;
    Bdi::for_each(|bdi| {
        if let Some(watch) = module.registry.watched.get(bdi.key()) {
            goes_on |= step(module, bdi, watch.changes());
        }
    });
    goes_on
}

fn step(module: &State, bdi: &Bdi, changes: u64) -> bool {
    let Some(root) = module.registry.root_of(bdi) else {
        return false;
    };
    let mut seen = Activity {
        changes,
        ..Activity::default()
    };
    bdi.for_each_writeback(|wb| {
        let ([is_dirty, is_in_flight], counters) = (wb.activity(), wb.counters(Pages::MAX));
        seen.is_dirty |= is_dirty;
        seen.is_busy |= is_in_flight || counters.flushing || counters.writeback > Pages::ZERO;
    });
    let mut device = root.device.data.lock();
    if !device.is_finished_early() {
        device.control.finish.abandon(changes);
    }
    let wakes = device
        .control
        .finish
        .advance(sys::now(), seen, sys::expiry());
    let goes_on = !device.control.finish.is_finished();
    drop(device);
    if wakes {
        bdi.for_each_writeback(|wb| wb.start_background_writeback());
    }
    goes_on
}

/// Returns the content of the `pending` file: whether pages, only inodes, or nothing remain to be written.
///
/// The counters alone cannot tell, because they can be off by a few pages. Nor can the flusher's lists, because
/// an inode stays on them after `fsync` has cleaned it.
pub(crate) fn pending(bdi: &Bdi) -> &'static str {
    let (mut has_pages, mut has_inodes, mut steps) = (false, false, 0..LONGEST_WALK);
    bdi.for_each_writeback(|wb| {
        let [_, is_in_flight] = wb.activity();
        has_pages = has_pages || is_in_flight || wb.counters(Pages::MAX).writeback > Pages::ZERO;
        let is_cut_short = wb.any_listed_inode(|inode| {
            has_pages |= inode.has_dirty_pages();
            has_inodes |= inode.is_unwritten();
            has_pages || steps.next().is_none()
        });
        // A running flusher may have moved an inode to a list that was already walked.
        has_inodes |= is_cut_short || wb.counters(Pages::MAX).flushing;
    });
    match (has_pages, has_inodes) {
        (true, _) => "pages",
        (false, true) => "inodes",
        (false, false) => "none",
    }
}
