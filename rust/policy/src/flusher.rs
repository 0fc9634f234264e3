// SPDX-License-Identifier: GPL-2.0

//! Whether background writeback goes on, and with which inodes.
//!
//! The stock flusher writes every dirty file in turn. While a stream is held, it is given only the streams'
//! files, so that a FAT or a database is not written out with every batch. When streams compete with a random
//! backlog, it alternates between the two and divides its time by their writers' shares.
//!
//! Periodic writeback waits for background writeback to end, so this module also has to queue the inodes that
//! have expired. A file is thus written at most one writeback interval after `vm.dirty_expire_centisecs`, unless
//! the device itself is that far behind.

use crate::laws::{Policy, Verdict};
use crate::measure::Batch;
use crate::snapshot::{Counters, Pattern, Snapshot};
use crate::state::{Device, Writeback};
use crate::tuning::{LONGEST_WALK, STREAM_BATCH};
use crate::units::{Few, Maybe, Nanos, Pages};
use crate::upkeep::{assess, keep_books};
use DirtyList::{Queued, Unfinished, Waiting};

/// A list of a `bdi_writeback`, and the end from which it is walked.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum DirtyList {
    /// `b_io`: to be written next.
    Queued,
    /// `b_more_io`: had their turn and are not clean yet.
    Unfinished,
    /// `b_dirty`: the oldest comes first.
    Waiting,
}

/// What becomes of an inode in a walk.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Choice {
    /// It stays where it is.
    Leave,
    /// It moves to [`DirtyList::Queued`].
    Queue,
    /// It stays, and the walk ends.
    Stop,
}

/// What an inode's pages hold.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum InodeKind {
    /// A regular file's data.
    #[default]
    File,
    /// A block device: what a program writes to it directly, or a filesystem's buffers.
    Device,
    /// A directory, or a filesystem's own structures.
    Metadata,
}

/// An inode on one of the lists.
#[derive(Clone, Copy, Debug, Default)]
pub struct DirtyInode {
    /// What its pages hold.
    pub kind: InodeKind,
    /// How they are being written.
    pub pattern: Pattern,
    /// The time since `dirtied_when`.
    pub age: Nanos,
    /// Its pages in the cache, clean or not.
    pub cached: Pages,
    /// Whether any of them is dirty.
    pub is_dirty: bool,
    /// Whether any of them is under writeback.
    pub is_in_flight: bool,
}

impl DirtyInode {
    fn has_cached_pages(&self) -> bool {
        self.pattern == Pattern::Cached && self.kind != InodeKind::Metadata && self.is_dirty
    }

    fn is_streamed_file(&self) -> bool {
        self.pattern == Pattern::Stream && self.kind == InodeKind::File && self.is_dirty
    }
}

/// The flusher of a `bdi_writeback`, between two passes.
pub trait Flusher {
    /// Visits the inodes of `list`, and returns whether the end was reached.
    fn walk(&mut self, list: DirtyList, choose: impl FnMut(&DirtyInode) -> Choice) -> bool;

    /// The counters of the `bdi_writeback`, summed over all CPUs.
    fn exact_counters(&self) -> Counters;

    /// Whether reclaim or another task has queued writeback work, which cannot begin until this run ends.
    fn has_request(&self) -> bool;

    /// Runs `action` with the state locked. Lists are never walked under those locks.
    fn with_state<T>(&mut self, action: impl FnOnce(&mut Device, &mut Writeback) -> T) -> T;
}

/// What background writeback is to do next.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Errand {
    /// Nothing.
    Rest,
    /// Write streams, and what has expired.
    Streams {
        /// Whether to write metadata when no stream is left.
        or_metadata: bool,
        /// The most pages to keep under writeback, while another task waits behind them.
        queue: Option<Pages>,
    },
    /// Visit the inodes that have no dirty pages, so that NFS sends COMMIT for what its server has.
    NfsCommit,
    /// Write every file in turn.
    Everything,
    /// Write the streams or the other files, whichever are owed more time.
    Turns,
}

impl Errand {
    /// The most pages to keep under writeback (the queue), and the most to write of a file at once (a turn). The
    /// queue holds at least two turns, so that the device has the next one when it completes the first.
    fn queue_and_turn(self) -> Option<(Pages, Pages)> {
        match self {
            Self::Streams { queue, .. } => {
                queue.map(|queue| (queue, queue.scaled(1, 2).within(Pages(1), STREAM_BATCH)))
            }
            _ => None,
        }
    }

    /// The flusher waits, for at most [`crate::MAX_PAUSE`], until no more pages than this are under writeback.
    /// It is only half a turn below the queue's limit, because the count includes the waiters' own writes.
    pub fn most_in_flight(self) -> Option<Pages> {
        (self.queue_and_turn()).map(|(queue, turn)| queue.minus(turn.scaled(1, 2)))
    }

    fn of(verdict: &Verdict, seen: &Snapshot, device: &Device, wb: &mut Writeback) -> Self {
        let needs_gap = wb.sync_gap.is_due(seen);
        let (dirty, flush) = (seen.wb.dirty, verdict.flush);
        let pressed = seen.now < wb.pressed_until.max(device.pressed_until);
        match flush.streams_up_to {
            // An inode can be dirty without a dirty page. The kernel ends the run when nothing is left.
            _ if device.finish.is_flushing() => Self::Everything,
            _ if pressed && dirty > Pages::ZERO => Self::Everything,
            _ if dirty <= flush.above => Self::Rest,
            Some(_) if needs_gap => Self::Rest,
            Some(most) => Self::Streams {
                or_metadata: dirty > most,
                queue: flush.queue,
            },
            None if flush.takes_turns => Self::Turns,
            None => Self::Everything,
        }
    }
}

/// What follows from an [`Errand`].
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct NextPass {
    /// Whether background writeback goes on. If nothing is queued then, the kernel queues every inode.
    pub goes_on: bool,
    /// The most pages to write of each queued inode, in place of the kernel's own limit. btrfs writes up to
    /// 32 MiB whatever it is asked for, and zoned XFS keeps its long turns.
    pub turn: Option<Pages>,
}

/// Walks at most [`LONGEST_WALK`] inodes. Returns whether that was all of the list.
fn walk(
    flusher: &mut impl Flusher,
    list: DirtyList,
    mut choose: impl FnMut(&DirtyInode) -> Choice,
) -> bool {
    let mut steps = 0..LONGEST_WALK;
    flusher.walk(list, |inode| {
        steps.next().map_or(Choice::Stop, |_| choose(inode))
    })
}

fn has_queued(flusher: &mut impl Flusher) -> bool {
    !flusher.walk(Queued, |_| Choice::Stop)
}

/// Queues the inodes that pass `test`, and returns whether anything is queued. Those that have had no turn yet
/// come first, so that a saved file does not wait for another turn of a large one.
fn queue_if(flusher: &mut impl Flusher, test: impl Fn(&DirtyInode) -> bool) -> bool {
    for list in [Waiting, Unfinished] {
        walk(flusher, list, |inode| match test(inode) {
            true => Choice::Queue,
            false => Choice::Leave,
        });
    }
    has_queued(flusher)
}

/// An upper bound on the backlog of the files that are not streams.
fn size_of_cached_files(flusher: &mut impl Flusher) -> Pages {
    let mut sum = Pages::ZERO;
    let mut add = |inode: &DirtyInode| {
        let is_stream = inode.kind != InodeKind::Metadata && inode.pattern == Pattern::Stream;
        if !is_stream && (inode.is_dirty || inode.is_in_flight) {
            sum = sum.plus(inode.cached);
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

/// Accounts for the flusher's last pass, and returns what it is to do next.
pub fn errand(policy: &dyn Policy, seen: &Snapshot, flusher: &mut impl Flusher) -> Errand {
    let (is_count_due, short_turns) =
        flusher.with_state(|_, wb| (wb.traffic.claim_count(seen.now), wb.short_turns.take()));
    let cached = is_count_due.then(|| size_of_cached_files(flusher));
    let last = short_turns.map(|begun| (begun, flusher.exact_counters()));
    flusher.with_state(|device, wb| {
        wb.traffic.cached_at_most(cached.unwrap_or(Pages::MAX));
        if let Some(((before, queue), after)) = last {
            let submitted = after.cleaned().minus(before);
            (device.queue_floor).book(seen.now, submitted, queue.get(), after.writeback);
        }
        let verdict = assess(policy, seen, device, wb);
        keep_books(seen, &verdict, device, wb);
        let errand = Errand::of(&verdict, seen, device, wb);
        if !matches!(errand, Errand::Streams { .. }) && wb.traffic.batch == Batch::Expired {
            wb.traffic.end_batch(&seen.wb);
        }
        let is_sent = matches!(errand, Errand::Everything | Errand::Turns) && verdict.flush.wake;
        wb.fs_deferred.note_errand(seen.now, &seen.wb, is_sent);
        match (errand, wb.fs_deferred.take_nfs_commit()) {
            (Errand::Rest, true) => Errand::NfsCommit,
            _ => errand,
        }
    })
}

/// Queues the inodes for `errand`, unless some are left from the last pass.
pub fn next_pass(errand: Errand, seen: &Snapshot, flusher: &mut impl Flusher) -> NextPass {
    let goes_on = match errand {
        Errand::Rest => false,
        Errand::Everything => true,
        Errand::NfsCommit => queue_if(flusher, |inode| !inode.is_dirty),
        Errand::Turns => {
            if !has_queued(flusher) {
                queue_turn(flusher, seen.knobs.expiry);
            }
            true
        }
        Errand::Streams { .. } if flusher.has_request() => false,
        Errand::Streams { or_metadata, .. } => {
            let size = errand
                .queue_and_turn()
                .map_or(STREAM_BATCH, |(_, turn)| turn);
            has_queued(flusher) || queue_behind_streams(flusher, seen, size, or_metadata)
        }
    };
    let short = (errand.queue_and_turn())
        .filter(|_| goes_on && flusher.with_state(|_, wb| wb.traffic.batch == Batch::Streams));
    if let Some((queue, _)) = short {
        let begun = (flusher.exact_counters().cleaned(), Few::new(queue));
        flusher.with_state(|_, wb| wb.short_turns = Some(begun));
    }
    let turn = short.map(|(_, turn)| share_of(turn, flusher));
    NextPass { goes_on, turn }
}

/// Divides `turn` among the queued inodes. Expired streams are all queued at once, and the kernel writes them
/// all before it calls back.
fn share_of(turn: Pages, flusher: &mut impl Flusher) -> Pages {
    let mut large: u64 = 0;
    walk(flusher, Queued, |inode| {
        large = large.saturating_add((inode.is_dirty && inode.cached > turn).into());
        Choice::Leave
    });
    turn.scaled(1, large.max(1)).max(Pages(1))
}

/// Whether any stream has been dirty for `age`.
fn has_stream_of(flusher: &mut impl Flusher, age: Nanos) -> bool {
    let mut is_found = false;
    for list in [Unfinished, Waiting] {
        walk(flusher, list, |inode| {
            is_found |= inode.is_streamed_file() && inode.age >= age;
            match is_found {
                true => Choice::Stop,
                false => Choice::Leave,
            }
        });
    }
    is_found
}

/// Queues either the streams or the other files. Once a stream is halfway to its `expiry`, the streams get every
/// second pass, however little time they are due. Starting halfway allows for the passes in between.
fn queue_turn(flusher: &mut impl Flusher, expiry: Nanos) {
    let counters = flusher.exact_counters();
    let turns = flusher.with_state(|_, wb| wb.turns.filter(|_| wb.traffic.begin_pass(&counters)));
    let Some(turns) = turns else {
        return;
    };
    let are_due = turns.are_streams_due();
    let is_streams = (are_due
        || (turns.was_random() && has_stream_of(flusher, expiry.scaled(1, 2))))
        && queue_if(flusher, DirtyInode::is_streamed_file);
    if !is_streams {
        queue_if(flusher, |inode| !inode.is_streamed_file());
    }
    flusher.with_state(|_, wb| {
        if are_due && !is_streams {
            wb.traffic.no_stream_in(&counters);
        }
        if (wb.turns.as_mut()).is_some_and(|turns| turns.begin(is_streams)) {
            wb.traffic.drain(Pages::MAX, &counters);
        }
    });
}

/// Queues `size` pages of streams, or in every second pass the cached files that have expired. Those get a pass
/// of their own, because the counters do not say whose pages were written. Returns whether anything is queued.
fn queue_behind_streams(
    flusher: &mut impl Flusher,
    seen: &Snapshot,
    size: Pages,
    or_metadata: bool,
) -> bool {
    let (counters, expiry) = (flusher.exact_counters(), seen.knobs.expiry);
    let (last, owes_buffers, goes_on) = flusher.with_state(|_, wb| {
        (
            wb.traffic.batch,
            wb.buffers_due.get().is_some_and(|due| due <= seen.now),
            wb.traffic.begin_pass(&counters),
        )
    });
    if !goes_on {
        return false;
    }
    let may_expire = matches!(last, Batch::Streams | Batch::Metadata);
    let mut chosen = Chosen {
        expiry,
        size,
        oldest: None,
    };
    let batch = if may_expire && chosen.queue_expired(flusher, owes_buffers) {
        Batch::Expired
    } else if chosen.queue_streams(flusher, InodeKind::File)
        || (or_metadata && chosen.queue_streams(flusher, InodeKind::Device))
    {
        Batch::Streams
    } else if or_metadata && chosen.queue_streams(flusher, InodeKind::Metadata) {
        Batch::Metadata
    } else {
        Batch::None
    };
    flusher.with_state(|_, wb| {
        wb.traffic.batch = batch;
        let earlier = (wb.buffers_due.get()).filter(|_| !(owes_buffers && may_expire));
        let due = (chosen.oldest).map(|age| seen.now.plus(expiry.minus(age)));
        wb.buffers_due = Maybe::new(earlier.into_iter().chain(due).min());
        if batch == Batch::None && or_metadata {
            wb.traffic.no_stream_in(&counters);
        }
    });
    has_queued(flusher)
}

/// Collects the inodes for one pass while streams are held.
struct Chosen {
    expiry: Nanos,
    /// Streams are queued until they hold this much, so a large one is written to its end before the next.
    size: Pages,
    /// The age of the oldest file or directory that has been queued for its first turn.
    oldest: Option<Nanos>,
}

impl Chosen {
    fn queue(&mut self, list: DirtyList, inode: &DirtyInode) -> Choice {
        if list == Waiting && inode.kind != InodeKind::Device {
            self.oldest = self.oldest.max(Some(inode.age));
        }
        Choice::Queue
    }

    /// Queues the cached files that have expired, and returns whether there are any.
    ///
    /// On FAT, writing an inode only dirties the block device's buffer that holds its directory entry. That
    /// buffer could then wait for a second expiry. So `owes_buffers` is set, and the buffers are queued, at the
    /// time when a file that was written early would have expired.
    fn queue_expired(&mut self, flusher: &mut impl Flusher, owes_buffers: bool) -> bool {
        for list in [Unfinished, Waiting] {
            walk(flusher, list, |inode| {
                let is_due = inode.age >= self.expiry;
                let is_owed = owes_buffers && inode.kind == InodeKind::Device && inode.is_dirty;
                if is_owed || (is_due && inode.has_cached_pages()) {
                    self.queue(list, inode)
                } else if list == Waiting && !is_due && !owes_buffers {
                    Choice::Stop
                } else {
                    Choice::Leave
                }
            });
        }
        has_queued(flusher)
    }

    /// Queues a batch of streams of the `wanted` kind, and returns whether any stream was queued.
    ///
    /// Expired inodes that [`Self::queue_expired`] does not handle are queued too. So are streams without dirty
    /// pages, which would otherwise collect at the head of the list.
    fn queue_streams(&mut self, flusher: &mut impl Flusher, wanted: InodeKind) -> bool {
        let mut batch = Pages::ZERO;
        for list in [Unfinished, Waiting] {
            walk(flusher, list, |inode| {
                let (is_due, is_stream) =
                    (inode.age >= self.expiry, inode.pattern == Pattern::Stream);
                let is_wanted =
                    inode.kind == wanted || (is_due && inode.kind != InodeKind::Metadata);
                if batch >= self.size && !is_due {
                    if list == Waiting {
                        Choice::Stop
                    } else {
                        Choice::Leave
                    }
                } else if is_stream && inode.is_dirty && is_wanted {
                    batch = batch.plus(inode.cached.max(Pages(1)));
                    self.queue(list, inode)
                } else if (is_due && !inode.has_cached_pages()) || (is_stream && !inode.is_dirty) {
                    self.queue(list, inode)
                } else {
                    Choice::Leave
                }
            });
        }
        batch > Pages::ZERO
    }
}
