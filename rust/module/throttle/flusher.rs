// SPDX-License-Identifier: GPL-2.0

//! What happens in place of `wb_over_bg_thresh()`: whether the flusher goes on, and with which files.
//!
//! Left to itself it writes every dirty file in turn. Behind a stream it is given only the stream's
//! files, so that a FAT or a database is not dragged out with every batch. Beside a pile of cached pages
//! it is given the streams and the other files for equal times.

use super::observe::Observer;
use crate::state::State;
use crate::sys::DirtyList::{Queued, Unfinished, Waiting};
use crate::sys::{Choice, DirtyList, Flusher, Inode, InodeKind};
use wbpace_policy::{self as policy, Batch, Errand, Nanos, Pages, Pattern, Snapshot};

/// The most inodes of a list that are looked at under its spinlock.
const LONGEST_WALK: usize = 4096;

/// Files are queued until they hold this much, which is the kernel's least turn at one file. So a large
/// one is written to its end before the next, and gets long extents.
const BATCH: Pages = Pages::from_bytes(4 << 20);

/// Walks at most [`LONGEST_WALK`] inodes. Returns whether that was all of the list.
fn walk(flusher: &Flusher<'_>, list: DirtyList, mut choose: impl FnMut(&Inode) -> Choice) -> bool {
    let mut steps = 0..LONGEST_WALK;
    flusher.walk(list, |inode| {
        steps.next().map_or(Choice::Stop, |_| choose(inode))
    })
}

/// Whether the flusher should go on with background writeback.
pub(crate) fn wants_flush(module: &State, flusher: &Flusher<'_>) -> Option<bool> {
    let observer = Observer::new(module, flusher.wb(), true)?;
    let seen = observer.observe(Pages::ZERO)?;
    module.stacks.ask(flusher, &observer.state().device);
    let snapshot = &seen.snapshot;
    if observer.with_state(|_, wb| wb.claim_count(snapshot.now)) {
        let pages = size_of_cached_files(module, flusher);
        observer.with_state(|_, wb| wb.note_cached_files(pages));
    }
    let errand = observer
        .with_state(|device, wb| policy::errand(seen.law, snapshot, &mut device.control, wb));
    Some(match errand {
        Errand::Rest => false,
        // Being woken for a look must not start writeback that nothing else would have started.
        Errand::Everything if seen.wants_look => observer.with_state(|device, wb| {
            policy::assess(seen.law, snapshot, &device.control, wb)
                .flush
                .wake
        }),
        Errand::Everything => true,
        Errand::Turns => {
            if !flusher.has_queued() {
                queue_turn(module, flusher, &observer);
            }
            true
        }
        Errand::Commit => queue_pageless(flusher),
        // The kernel has woken the flusher again for that, and serves it only once this run ends.
        Errand::Streams { .. } if flusher.has_request() => false,
        Errand::Streams { or_metadata } => {
            flusher.has_queued() || queue_streams(module, flusher, &observer, snapshot, or_metadata)
        }
    })
}

/// Returns whether there is something to visit.
fn queue_pageless(flusher: &Flusher<'_>) -> bool {
    for list in [Unfinished, Waiting] {
        walk(flusher, list, |inode| {
            if inode.has_dirty_pages() {
                Choice::Leave
            } else {
                Choice::Queue
            }
        });
    }
    flusher.has_queued()
}

/// Queues the streams or the other files. If it queues nothing, the kernel queues all of them, and
/// waits if none can be written.
fn queue_turn(module: &State, flusher: &Flusher<'_>, observer: &Observer<'_>) {
    let counters = flusher.wb().exact_counters();
    let next = observer.with_state(|_, wb| wb.begin_pass(&counters).then(|| wb.are_streams_due()));
    let Some(are_streams_due) = next else {
        return;
    };
    let queue = |of_streams: bool| {
        for list in [Unfinished, Waiting] {
            walk(flusher, list, |inode| {
                let is_stream = inode.kind() == InodeKind::File
                    && inode.has_dirty_pages()
                    && module.habits.of_file(inode) == Pattern::Stream;
                if is_stream == of_streams {
                    Choice::Queue
                } else {
                    Choice::Leave
                }
            });
        }
        flusher.has_queued()
    };
    let is_streams = are_streams_due && queue(true);
    if !is_streams {
        queue(false);
    }
    observer.with_state(|_, wb| wb.begin_turn(is_streams, &counters));
}

fn size_of_cached_files(module: &State, flusher: &Flusher<'_>) -> Pages {
    let mut sum = Pages::ZERO;
    let mut add = |inode: &Inode| {
        let is_stream =
            inode.kind() != InodeKind::Metadata && module.habits.of_file(inode) == Pattern::Stream;
        if !is_stream && inode.has_backlog() {
            sum = sum.plus(inode.cached());
        }
        Choice::Leave
    };
    let lists = [Queued, Unfinished, Waiting];
    if lists.into_iter().all(|list| walk(flusher, list, &mut add)) {
        sum
    } else {
        Pages::MAX
    }
}

/// Returns whether there is something to write.
fn queue_streams(
    module: &State,
    flusher: &Flusher<'_>,
    observer: &Observer<'_>,
    seen: &Snapshot,
    or_metadata: bool,
) -> bool {
    let counters = flusher.wb().exact_counters();
    let (are_expired_due, goes_on) =
        observer.with_state(|_, wb| (wb.are_expired_due(), wb.begin_pass(&counters)));
    if !goes_on {
        return false;
    }
    let expiry = seen.knobs.expiry;
    let queue = |kind| queue_batch(module, flusher, expiry, kind);
    let batch = if are_expired_due && queue_expired(module, flusher, expiry) {
        Batch::Expired
    } else if queue(InodeKind::File) || (or_metadata && queue(InodeKind::Device)) {
        Batch::Streams
    } else if or_metadata && queue(InodeKind::Metadata) {
        Batch::Metadata
    } else {
        Batch::None
    };
    observer.with_state(|_, wb| {
        wb.note_batch(batch);
        if batch == Batch::None && or_metadata {
            wb.note_no_stream(&counters);
        }
    });
    flusher.has_queued()
}

fn has_cached_pages(inode: &Inode, pattern: Pattern) -> bool {
    pattern == Pattern::Cached && inode.kind() != InodeKind::Metadata && inode.has_dirty_pages()
}

/// Periodic writeback waits for background writeback to end, so that has to do its work. These files
/// get a pass of their own, or nobody would know whose pages have left. Returns whether there are any.
fn queue_expired(module: &State, flusher: &Flusher<'_>, expiry: Nanos) -> bool {
    for list in [Unfinished, Waiting] {
        walk(flusher, list, |inode| match inode.dirty_for() >= expiry {
            true if has_cached_pages(inode, module.habits.of_file(inode)) => Choice::Queue,
            false if list == Waiting => Choice::Stop,
            _ => Choice::Leave,
        });
    }
    flusher.has_queued()
}

/// Queues a batch of streams of the `wanted` kind, and returns whether any stream was queued.
///
/// What has expired and is not for [`queue_expired`] goes along. So do inodes without dirty pages, which
/// would otherwise pile up in front of the streams.
fn queue_batch(module: &State, flusher: &Flusher<'_>, expiry: Nanos, wanted: InodeKind) -> bool {
    let mut batch = Pages::ZERO;
    for list in [Unfinished, Waiting] {
        walk(flusher, list, |inode| {
            let is_due = inode.dirty_for() >= expiry;
            if batch >= BATCH && !is_due {
                return if list == Waiting {
                    Choice::Stop
                } else {
                    Choice::Leave
                };
            }
            let pattern = module.habits.of_file(inode);
            let (is_stream, has_pages) = (pattern == Pattern::Stream, inode.has_dirty_pages());
            let is_wanted =
                inode.kind() == wanted || (is_due && inode.kind() != InodeKind::Metadata);
            if is_stream && has_pages && is_wanted {
                batch = batch.plus(inode.cached().max(Pages(1)));
                Choice::Queue
            } else if (is_due && !has_cached_pages(inode, pattern)) || (is_stream && !has_pages) {
                Choice::Queue
            } else {
                Choice::Leave
            }
        });
    }
    batch > Pages::ZERO
}
