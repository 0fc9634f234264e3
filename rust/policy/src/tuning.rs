// SPDX-License-Identifier: GPL-2.0

//! The tuning constants of `adaptive`, and of what all policies share. A constant's type is its unit.

use crate::units::{Fraction, Nanos, Pages, Rate, Ratio, MAX_PAUSE, TICK};

// Time

/// Writers are counted in periods of this length. It is longer than a pause, so a paused writer calls in each.
pub(crate) const EPOCH: Nanos = Nanos(MAX_PAUSE.0 / 4 * 5);

/// How long a stream stays held, and a writer counts as outpacing its device, after it stops writing. It outlasts a
/// journal commit, and the gap between two files or commands.
pub(crate) const LINGER: Nanos = Nanos::from_millis(3000);

/// A decaying count loses one part in this many in each [`EPOCH`], so it covers about the last two seconds.
pub(crate) const FADING_EPOCHS: u64 = 8;

/// After this many epochs less than a thousandth of such a count is left.
pub(crate) const FORGOTTEN_EPOCHS: u64 = 52;

/// How old the sum of a device's counters (its survey) may get. It is a small part of any useful time bound.
pub(crate) const SURVEY_AGE: Nanos = Nanos::from_millis(4);

/// The least time between surveys for each `bdi_writeback` that they visit. It bounds the part of
/// one CPU that surveys take, however many cgroups there are.
pub(crate) const SURVEY_SPACING: Nanos = Nanos(50_000);

// Who pays

/// Streams are held for this long after another task has waited for their device. Periodic jobs that sync repeat
/// within this time.
pub(crate) const WAITER_MEMORY: Nanos = Nanos::from_millis(30_000);

/// Waits that come at least this often are expected to continue when a stream begins.
pub(crate) const FREQUENT_WAITS: Nanos = Nanos::from_millis(250);

/// A writer below this rate leaves even the slowest stick idle most of the time, so it builds up no backlog.
pub(crate) const RECORDER_RATE: Rate = Rate(4 << 20);

// The bound in time

/// The limit of a device that has not been measured. A document or a photo fits in it, and a dead device pins little
/// memory.
pub(crate) const FIRST_ALLOWANCE: Pages = Pages::from_bytes(16 << 20);

/// The limit grows by this many pages for each that completes. It starts low because a device's own cache takes the
/// first writes at a speed that the device cannot sustain. A stick does so again after each idle period.
pub(crate) const LIMIT_GROWTH: u64 = 2;

/// The smallest limit. Pacing starts at half of it, which is the size of the largest common request.
pub(crate) const LEAST_TIME_LIMIT: Pages = Pages::from_bytes(2 << 20);

/// A device that completes in bursts needs one burst in flight and the next one ready, and both have
/// to fit below the setpoint.
pub(crate) const LEAST_BURSTS: u64 = 4;

/// A flash device can stall for seconds while it collects garbage. After this long it is treated as dead.
pub(crate) const LONGEST_STALL: Nanos = Nanos::from_millis(10_000);

/// Held streams keep this part of the device, however much of it slower writers take.
pub(crate) const LEAST_SPARE: Fraction = Fraction::new(1, 8);

/// The lowest `pos_ratio` while a backlog that is too large drains. Writes then take twice as long.
pub(crate) const DRAIN_RATIO: Ratio = Ratio(Ratio::ONE.0 / 2);

// The floor of the queue

/// The most that a filesystem writes in one piece, however short the flusher's turn is.
pub(crate) const LARGEST_FOLIO: Pages = Pages::from_bytes(2 << 20);

/// The least time over which the speed at one queue depth is measured. It spans several commits.
pub(crate) const FLOOR_ROUND: Nanos = Nanos::from_millis(300);

/// A round lasts until the queue has been filled this often, so that one turn more or less does not look like a gain.
pub(crate) const FLOOR_FILLS: u64 = 3;

/// A probe multiplies the queue's depth by this. On a disk that seeks, doubling would not slow the commits yet, so
/// its gain would be lost in the error of a round.
pub(crate) const FLOOR_PROBE: u64 = 4;

/// A probe that gains more than this is still too far below the device's full speed to serve as an estimate of it.
pub(crate) const FLOOR_PROBE_GAIN: Fraction = Fraction::new(1, 2);

/// The floor is steered to this part of the probe's speed, which is at least three quarters of the device's.
pub(crate) const FLOOR_TARGET: Fraction = Fraction::new(9, 10);

/// The time between probes. It is long because each probe delays the waiters.
pub(crate) const FLOOR_LIFETIME: Nanos = Nanos::from_millis(30_000);

/// The queue is lengthened to fit large folios only after this many passes in a row have each filled it.
pub(crate) const OVERSIZED_PASSES: u8 = 3;

// The bounds in memory

/// A device or a cgroup may fill this part of what others leave of the dirty limit. The rest is for the next one that
/// begins to write.
pub(crate) const ROOM_TAKEN: Fraction = Fraction::new(31, 32);

/// When dead devices have used up the dirty limit, the working devices together may exceed it by this part.
pub(crate) const OVERDRAFT: Fraction = Fraction::new(1, 32);

/// Pacing starts no later than at this part of a limit, so that its curve is never a step.
pub(crate) const LONGEST_FREE_RUN: Fraction = Fraction::new(29, 32);

/// Writeback starts no later than at this part of the free run, so that it is under way before anyone is paused.
pub(crate) const LATEST_WRITEBACK: Fraction = Fraction::new(7, 8);

/// Fast writers give up at most this part of their free run to writers that are slower than the device.
pub(crate) const KEPT_FOR_SLOW_WRITERS: Fraction = Fraction::new(1, 8);

/// A flusher that starts for lack of room waits until this part of the limit is dirty, so that extents stay long.
pub(crate) const LEAST_BATCH: Fraction = Fraction::new(1, 8);

/// Under a limit in time or in bytes, writeback starts at this part of it, which is halfway to the first pause.
pub(crate) const WRITEBACK_START: Fraction = Fraction::new(1, 4);

/// Each further writer widens the range in which writers are paced by this, so that the curve is flat for many.
pub(crate) const ELBOW_ROOM: Pages = Pages::from_bytes(256 << 10);

/// Writers are paced over at least the largest folio, or one of them could take the whole range at once.
pub(crate) const NARROWEST_BAND: Pages = Pages::from_bytes(2 << 20);

/// The `pos_ratio` of a cgroup that is over its limit because of its pages on other devices.
pub(crate) const OVER_LIMIT_RATIO: Ratio = Ratio(Ratio::ONE.0 / 8);

/// With fewer writers than this, the memory bound treats fast and slow ones differently. From this number on, a writer
/// outpaces the device if it exceeds an equal share. With fewer, that test would catch a slow recorder beside a copy.
pub(crate) const CROWD: u64 = 8;

/// The page cache that a container keeps clean. It holds a few of the largest folios, which writers allocate before
/// they are stopped.
pub(crate) const LEAST_CLEAN: Pages = Pages::from_bytes(8 << 20);

// A stream beside random writes

/// The part of the limit that the random backlog may keep. Random pages are written faster the more there are, so
/// streams get only enough to run evenly while the flusher writes the other files.
pub(crate) const RANDOM_WRITES_KEEP: Fraction = Fraction::new(7, 8);

/// A stream that no longer outpaces the device keeps its room while it dirties this part of the device's pages.
pub(crate) const NOTABLE_STREAM: Fraction = Fraction::new(1, 4);

/// If the streams' part of the device's time is below this, their cgroups count as having the lower weight.
pub(crate) const ABOUT_HALF: Fraction = Fraction::new(7, 16);

/// The random backlog's drain rate starts from what the device writes in this time. In the decaying count, which
/// spans two seconds, that is a sixteenth of the device's speed.
pub(crate) const FIRST_DRAIN: Nanos = Nanos(EPOCH.0 / 2);

/// The streams' longest turn, whatever they are due. Meanwhile the random backlog ages and its writers wait.
pub(crate) const LONGEST_TURN: Nanos = LINGER;

/// The most flusher time that streams can use beyond their share.
pub(crate) const MOST_AHEAD: Nanos = Nanos(LONGEST_TURN.0 / 2);

/// Half of the least that the kernel writes of a file at once. A turn that writes less has emptied the random backlog.
pub(crate) const EMPTY_TURN: Pages = Pages::from_bytes(2 << 20);

// The flusher

/// The most inodes of a list that are looked at under its spinlock.
pub const LONGEST_WALK: usize = 4096;

/// Files are queued until they hold this much, which is the kernel's least turn at one file. So a large
/// one is written to its end before the next, and gets long extents.
pub(crate) const STREAM_BATCH: Pages = Pages::from_bytes(4 << 20);

/// The counters can be off by this much between two readings.
pub(crate) const COUNTER_SLACK: Pages = Pages::from_bytes(128 << 10);

/// A flusher can give up once or twice because a filesystem was locked.
pub(crate) const REFUSAL_ATTEMPTS: u8 = 3;

/// A refusal expires after this long, because nothing reports that the filesystem has written the refused pages.
pub(crate) const REFUSAL_LASTS: Nanos = Nanos::from_millis(5000);

/// An NFS COMMIT is asked for at most once in each such time.
pub(crate) const NFS_COMMIT_PERIOD: Nanos = Nanos::from_millis(20);

// Finishing on a removable device

/// Writing has stopped after this long without a change. It is longer than a pause, and than the 100 ms for which
/// FAT's `flush` option sleeps after each file. The device is checked once in each [`TICK`], so this takes two ticks.
pub(crate) const FINISH_QUIET: Nanos = Nanos(TICK.0 / 2 * 3);

/// This many flushes in a row can come after the shortest quiet time. With the doublings after them, a log is written
/// about half as often as by the stock kernel, which writes it seventeen times in ten minutes.
pub(crate) const FREE_FINISHES: u64 = 6;

/// The least time that pays off the debt of one flush. It is the default of `vm.dirty_expire_centisecs`.
pub(crate) const FINISH_COST: Nanos = Nanos::from_millis(30_000);

/// The flushers are woken at most this often for one flush. Writing a file dirties its inode, and writing the inode
/// dirties a buffer, which can belong to another cgroup's flusher.
pub(crate) const FINISH_PASSES: u8 = 4;

// The bandwidth estimate

/// The estimate is a mean over this many slots of at least [`TICK`] each.
pub(crate) const ESTIMATE_SLOTS: usize = 7;

/// What is assumed of a device before its first slot closes: the speed of a cheap USB stick.
pub(crate) const PRIOR: Rate = Rate(8 << 20);

/// [`PRIOR`] counts as a measurement of this length, so that the first completion or two do not decide alone.
pub(crate) const PRIOR_WEIGHT: Nanos = Nanos::from_millis(50);

/// A queue is deep when it holds this much work. Below that, speed is a matter of latency.
pub(crate) const DEEP_QUEUE: Nanos = Nanos::from_millis(100);

/// While writers or a flusher are active, the counters are read more often than this.
pub(crate) const READING_GAP: Nanos = Nanos(TICK.0 * 2);

/// A device's busy period ends after this long without a deep queue.
pub(crate) const REST_TIME: Nanos = Nanos::from_millis(2000);

/// One slow busy period lowers the remembered speed to no less than this part, because a reader may have slowed it.
pub(crate) const REMEMBERED_SPEED: Fraction = Fraction::new(7, 8);

/// The sustained speed is a mean over this long, so that it includes a flash device's stalls.
pub(crate) const SUSTAINED_SPAN: Nanos = Nanos::from_millis(16_000);

// What a writer is doing

/// One folio is sampled each time a task has dirtied this much.
pub(crate) const SAMPLE: Pages = Pages::from_bytes(64 << 10);

/// How much of the device's time a task can save up, to catch up after it was late or to write in batches.
pub(crate) const MOST_LAG: Nanos = Nanos::SECOND;

/// How far a task may be ahead of its device without counting as faster. A new task has saved up no time, and any
/// single write is faster than a device.
pub(crate) const ONE_WRITE: Pages = Pages::from_bytes(1 << 20);

/// Until a device's speed is known, a task has to exceed this, a good SD card's speed, to count as outpacing it.
pub(crate) const BENEFIT_OF_DOUBT: Rate = Rate(32 << 20);

// Pauses

/// A pause aims at this times 1 + √writers, so that wake-ups grow only with the square root of the number of writers.
pub(crate) const PAUSE_UNIT: Nanos = Nanos::from_millis(1);

/// The longest pause that is aimed at. The rate can then halve before a pause has to be split.
pub(crate) const LONGEST_AIM: Nanos = Nanos(MAX_PAUSE.0 / 2);

/// The longest sleep while the bandwidth estimate still rests on [`PRIOR`].
pub(crate) const FIRST_PATIENCE: Nanos = Nanos::from_millis(20);

/// The most that a task in free run dirties between calls. Writers are counted only as they call, so many that start
/// at once would otherwise overshoot a narrow pacing range before they are noticed.
pub(crate) const FREE_INTERVAL: Pages = Pages::from_bytes(1 << 20);

/// How long a decision for free run may be reused. The backlog is steered over seconds, and hardly moves in this time.
pub(crate) const SHELF_LIFE: Nanos = Nanos(TICK.0 / 10);

// Shares and rules

/// How much unused share a task can save up. It covers a stall in the filesystem, or a light writer's burst.
pub(crate) const SHARE_SAVINGS: Nanos = Nanos::SECOND;

/// A cgroup that gets at least this part of its parent's share counts as having no rivals.
pub(crate) const UNRIVALLED: Fraction = Fraction::new(7, 8);

/// How long cgroups count as competing after they were last seen to. It spans several epochs, and a flusher's rest
/// between batches.
pub(crate) const RIVAL_MEMORY: Nanos = Nanos::SECOND;

/// Writers under a rate limit can make up for this much time when something else has stopped them, such as a journal
/// commit or the policy. Over twenty seconds, that exceeds the limit by at most 5%.
pub(crate) const RATE_CATCH_UP: Nanos = Nanos::SECOND;

/// The head start of rate-limited writers after an idle period. Over five seconds, it exceeds the limit by 2%.
pub(crate) const RATE_SLACK: Nanos = Nanos::from_millis(100);

/// A task under a rate limit calls again after it has dirtied this much time's worth of the limit.
pub(crate) const RATE_GRAIN: Nanos = Nanos::from_millis(10);

/// One folio can hold this much, so a write of this size cannot be paced from within.
pub(crate) const SMALL_WRITE: Pages = Pages::from_bytes(2 << 20);

/// Under a rule, a task's allowance is at most what it has been charged so far, divided by this. So little goes
/// uncharged if it exits.
pub(crate) const TRUST: u64 = 32;

// The watchdog

/// The watchdog trips when writers have been paused for this long on an idle device.
pub(crate) const WATCHDOG_PATIENCE: Nanos = Nanos::from_millis(5000);

/// The watchdog starts over if no writer is paused for this long.
pub(crate) const WATCHDOG_GAP: Nanos = Nanos::SECOND;

/// The watchdog starts over when writers have dirtied this much. Under a small limit they wait for each batch, but
/// they do make progress.
pub(crate) const WATCHDOG_PROGRESS: Pages = Pages::from_bytes(1 << 20);
