// SPDX-License-Identifier: GPL-2.0

//! The tuning constants of `adaptive`, and of what all policies share. A constant's type is its unit.

use crate::units::{Fraction, Nanos, Pages, Rate, Ratio, MAX_PAUSE, TICK};

// Time

/// Longer than a pause, so that every waiting member is seen in every epoch.
pub(crate) const EPOCH: Nanos = Nanos(MAX_PAUSE.0 / 4 * 5);

/// How long a writer stays what it was. It outlasts a journal commit, and the step from one file or
/// command to the next.
pub(crate) const LINGER: Nanos = Nanos::from_millis(3000);

/// A fading count loses one in this many in each [`EPOCH`], so it stands for the last two seconds.
pub(crate) const FADING_EPOCHS: u64 = 8;

/// After this many epochs less than a thousandth of such a count is left.
pub(crate) const FORGOTTEN_EPOCHS: u64 = 52;

/// How old a survey may get. It is a small part of any useful time bound.
pub(crate) const SURVEY_AGE: Nanos = Nanos::from_millis(4);

/// The least time between surveys for each `bdi_writeback` that they visit. It bounds the part of
/// one CPU that surveys take, however many cgroups there are.
pub(crate) const SURVEY_SPACING: Nanos = Nanos(50_000);

// Who pays

/// A task that has waited for a device beside a stream counts as a payer for this long. Periodic jobs that
/// sync come round within it.
pub(crate) const WAITER_MEMORY: Nanos = Nanos::from_millis(30_000);

/// Waits that follow each other within this time are taken to go on when a stream begins.
pub(crate) const FREQUENT_WAITS: Nanos = Nanos::from_millis(250);

/// A writer this slow leaves the poorest stick idle most of the time, and so leaves no backlog to speak of.
pub(crate) const RECORDER_RATE: Rate = Rate(4 << 20);

// The bound in time

/// The limit of a device that has not been measured. Saving a document or a photo does not feel it,
/// and a dead device keeps little.
pub(crate) const FIRST_ALLOWANCE: Pages = Pages::from_bytes(16 << 20);

/// The limit grows by this many pages for each that completes. A device's own cache swallows the first
/// writes at a speed that it cannot keep up, and a stick's does so again after each rest.
pub(crate) const LIMIT_GROWTH: u64 = 2;

/// The least limit: half of it, where pacing starts, is the largest common request.
pub(crate) const LEAST_TIME_LIMIT: Pages = Pages::from_bytes(2 << 20);

/// A device that completes in bursts needs one burst in flight and the next one ready, and both have
/// to fit below the setpoint.
pub(crate) const LEAST_BURSTS: u64 = 4;

/// A flash device that collects garbage can stop for seconds. After this long it is taken for dead.
pub(crate) const LONGEST_STOP: Nanos = Nanos::from_millis(10_000);

/// Held streams keep this part of the device, however much of it slower writers take.
pub(crate) const LEAST_SPARE: Fraction = Fraction::new(1, 8);

/// The lowest `pos_ratio` while a backlog that is too large drains. Writes then take twice as long.
pub(crate) const DRAIN_RATIO: Ratio = Ratio(Ratio::ONE.0 / 2);

// The floor of the queue

/// The most that a filesystem writes in one piece, however short the flusher's turn is.
pub(crate) const LARGEST_FOLIO: Pages = Pages::from_bytes(2 << 20);

/// The least time over which the speed of one queue is measured. It takes in several commits.
pub(crate) const FLOOR_ROUND: Nanos = Nanos::from_millis(300);

/// A round lasts until the queue has been filled this often, so that one turn more or less is no gain.
pub(crate) const FLOOR_FILLS: u64 = 3;

/// A probe makes the queue so many times as deep. Twice would gain no more than the error of a round on a disk
/// that seeks, because it would not slow the commits yet.
pub(crate) const FLOOR_PROBE: u64 = 4;

/// If a probe gains more than this, it is itself too far below the device's speed to stand in for that.
pub(crate) const FLOOR_PROBE_GAIN: Fraction = Fraction::new(1, 2);

/// The part of the probe's speed that the floor keeps, and so three quarters or more of the device's.
pub(crate) const FLOOR_TARGET: Fraction = Fraction::new(9, 10);

/// The time between probes. Those who wait feel each of them.
pub(crate) const FLOOR_LIFETIME: Nanos = Nanos::from_millis(30_000);

/// So many passes in a row have to be too large for the queue before it is made longer for them.
pub(crate) const OVERSIZED_PASSES: u8 = 3;

// The bounds in memory

/// The part of its room that a device or a cgroup may fill. The rest is for the next one that begins to write.
pub(crate) const ROOM_TAKEN: Fraction = Fraction::new(31, 32);

/// By this part of the dirty limit, all working devices together may exceed it when dead ones have used it up.
pub(crate) const OVERDRAFT: Fraction = Fraction::new(1, 32);

/// Pacing starts no later than at this part of a limit, so that its curve is never a step.
pub(crate) const LONGEST_FREE_RUN: Fraction = Fraction::new(29, 32);

/// Writeback starts no later than at this part of the free run, so that it is under way before anyone is paused.
pub(crate) const LATEST_WRITEBACK: Fraction = Fraction::new(7, 8);

/// The most of their free run that fast writers leave to those who are slower than the device.
pub(crate) const KEPT_FOR_SLOW_WRITERS: Fraction = Fraction::new(1, 8);

/// A flusher that starts for lack of room waits until this part of the limit is dirty, so that extents stay long.
pub(crate) const LEAST_BATCH: Fraction = Fraction::new(1, 8);

/// Under a limit in time or in bytes, writeback starts at this part of it, which is halfway to the first pause.
pub(crate) const WRITEBACK_START: Fraction = Fraction::new(1, 4);

/// What each further writer adds to the range in which they are paced, so that a crowd's curve is flat.
pub(crate) const ELBOW_ROOM: Pages = Pages::from_bytes(256 << 10);

/// Writers are paced over at least the largest folio, or one of them could take the whole range at once.
pub(crate) const NARROWEST_BAND: Pages = Pages::from_bytes(2 << 20);

/// The rate left to a cgroup that is over its limit because of pages that it holds elsewhere.
pub(crate) const OVER_LIMIT_RATIO: Ratio = Ratio(Ratio::ONE.0 / 8);

/// Fewer writers than this come up against the memory bound gently, and are told apart there. Holding
/// them to an equal share before that would take a recorder beside a copy for hasty.
pub(crate) const CROWD: u64 = 8;

/// Room for a few of the largest folios, which writers allocate before they are stopped.
pub(crate) const LEAST_CLEAN: Pages = Pages::from_bytes(8 << 20);

// A stream beside random writes

/// What the pile may keep. Scattered pages are written the faster the more there are, so streams get
/// only enough to go on evenly during the pile's turn.
pub(crate) const RANDOM_WRITES_KEEP: Fraction = Fraction::new(7, 8);

/// A stream that has caught up keeps its room while it makes this part of what is dirtied.
pub(crate) const NOTABLE_STREAM: Fraction = Fraction::new(1, 4);

/// The streams' part of the time below which weights are taken to rank them lower.
pub(crate) const ABOUT_HALF: Fraction = Fraction::new(7, 16);

/// In a [`Recent`], this much of a speed reads as a sixteenth of it.
pub(crate) const FIRST_DRAIN: Nanos = Nanos(EPOCH.0 / 2);

/// The streams' longest turn, whatever they are due. The pile's pages expire, and its writers wait.
pub(crate) const LONGEST_TURN: Nanos = LINGER;

/// How far streams can get ahead.
pub(crate) const MOST_AHEAD: Nanos = Nanos(LONGEST_TURN.0 / 2);

/// Half of the kernel's least turn at a file. A turn that finds less has left nothing behind.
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

/// After this long, refused pages have to be refused again. Nobody reports that they were written.
pub(crate) const REFUSAL_LASTS: Nanos = Nanos::from_millis(5000);

/// An NFS COMMIT is asked for at most once in each such time.
pub(crate) const NFS_COMMIT_PERIOD: Nanos = Nanos::from_millis(20);

// Finishing on a removable device

/// Writing has stopped after this long without a change. It is longer than a pause, and than the 100 ms for which
/// FAT's `flush` option sleeps after each file. The device is looked at in each [`TICK`], so this takes two.
pub(crate) const FINISH_QUIET: Nanos = Nanos(TICK.0 / 2 * 3);

/// So many flushes can follow each other after the shortest quiet time. With the doublings after them, that is
/// about half of the seventeen times that the stock kernel writes a log in ten minutes.
pub(crate) const FREE_FINISHES: u64 = 6;

/// The least time that pays for one flush. It is the default of `vm.dirty_expire_centisecs`.
pub(crate) const FINISH_COST: Nanos = Nanos::from_millis(30_000);

/// The flushers are woken at most so often for one flush. Writing a file dirties its inode, and writing that dirties
/// a buffer, which can be another cgroup's to write.
pub(crate) const FINISH_PASSES: u8 = 4;

// The bandwidth estimate

/// The estimate is a mean over this many slots of at least [`TICK`] each.
pub(crate) const ESTIMATE_SLOTS: usize = 7;

/// What is assumed of a device before its first slot closes: the speed of a cheap USB stick.
pub(crate) const PRIOR: Rate = Rate(8 << 20);

/// The evidence that the prior is worth. It keeps the first completion or two from deciding alone.
pub(crate) const PRIOR_WEIGHT: Nanos = Nanos::from_millis(50);

/// A queue is deep when it holds this much work. Below that, speed is a matter of latency.
pub(crate) const DEEP_QUEUE: Nanos = Nanos::from_millis(100);

/// Writers and a flusher at work take readings more often than this.
pub(crate) const READING_GAP: Nanos = Nanos(TICK.0 * 2);

/// Without a deep queue for this long, a spell of work is over.
pub(crate) const REST_TIME: Nanos = Nanos::from_millis(2000);

/// After one slow spell of work this part of the remembered speed is left. The spell may have had a reader beside it.
pub(crate) const REMEMBERED_SPEED: Fraction = Fraction::new(7, 8);

/// The sustained speed is a mean over this long, which takes in a flash device's stops.
pub(crate) const SUSTAINED_SPAN: Nanos = Nanos::from_millis(16_000);

// What a writer is doing

/// One look for so many pages.
pub(crate) const SAMPLE: Pages = Pages::from_bytes(64 << 10);

/// How much of the device's time a task can save up, to catch up after it was late or to write in batches.
pub(crate) const MOST_LAG: Nanos = Nanos::SECOND;

/// A new task has saved nothing, and any single write is faster than a device.
pub(crate) const ONE_WRITE: Pages = Pages::from_bytes(1 << 20);

/// Until a device's speed is known, only a task that is faster than a good card counts as hasty.
pub(crate) const BENEFIT_OF_DOUBT: Rate = Rate(32 << 20);

// Pauses

/// The pause aimed at is this times 1 + √writers, so that wake-ups grow with the root of their number.
pub(crate) const PAUSE_UNIT: Nanos = Nanos::from_millis(1);

/// It leaves room for the rate to halve before a pause has to be split.
pub(crate) const LONGEST_AIM: Nanos = Nanos(MAX_PAUSE.0 / 2);

/// The longest sleep on a rate that still rests on the prior.
pub(crate) const FIRST_PATIENCE: Nanos = Nanos::from_millis(20);

/// The most that a free task dirties between calls. Writers are counted only as they call, so a crowd
/// that starts at once would otherwise pass a narrow band before it is noticed.
pub(crate) const FREE_INTERVAL: Pages = Pages::from_bytes(1 << 20);

/// For how long a decision can stand in for later ones. A backlog that is steered over seconds hardly
/// moves in it.
pub(crate) const SHELF_LIFE: Nanos = Nanos(TICK.0 / 10);

// Shares and rules

/// How much unused share a task can save up. It covers a stall in the filesystem, or a light writer's burst.
pub(crate) const SHARE_SAVINGS: Nanos = Nanos::SECOND;

/// Siblings that leave a cgroup this much of its parent's share are no rivals.
pub(crate) const UNRIVALLED: Fraction = Fraction::new(7, 8);

/// How long it is remembered who competes. It spans several epochs, and a flusher's rest between batches.
pub(crate) const RIVAL_MEMORY: Nanos = Nanos::SECOND;

/// The time that the writers under a rate limit can make up for when something else has stopped them, such as a
/// journal commit or the policy. It is 5% of twenty seconds.
pub(crate) const RATE_CATCH_UP: Nanos = Nanos::SECOND;

/// Their head start after a rest, which is 2% of five seconds.
pub(crate) const RATE_SLACK: Nanos = Nanos::from_millis(100);

/// The longest that a limited task runs between two calls, at its limit.
pub(crate) const RATE_GRAIN: Nanos = Nanos::from_millis(10);

/// One folio can hold this much, so a write of this size cannot be paced from within.
pub(crate) const SMALL_WRITE: Pages = Pages::from_bytes(2 << 20);

/// A task's allowance is at most this part of what it has been billed. If it exits, no more is lost.
pub(crate) const TRUST: u64 = 32;

// The watchdog

/// Writers have to be held for this long.
pub(crate) const WATCHDOG_PATIENCE: Nanos = Nanos::from_millis(5000);

/// If nobody is held for this long, the case is closed.
pub(crate) const WATCHDOG_GAP: Nanos = Nanos::SECOND;

/// Writers that dirty this much are getting somewhere: a small limit has them wait for each batch.
pub(crate) const WATCHDOG_PROGRESS: Pages = Pages::from_bytes(1 << 20);
