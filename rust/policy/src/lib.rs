// SPDX-License-Identifier: GPL-2.0

//! The control laws of wbpace.
//!
//! This crate only makes decisions: it has no clock, no allocation and no kernel type. The caller reads the
//! kernel's counters into a [`Snapshot`], hands it to [`decide`] with the state that it keeps for the
//! device, the `bdi_writeback`, the cgroups and the task, and acts on the [`Decision`].
//!
//! It runs inside `write(2)`, where a panic is a kernel BUG. The lints below rule out every operation
//! that can panic, and all arithmetic saturates.
//!
//! These terms are used throughout:
//!
//! - The *backlog* is the pages that are dirty or under writeback.
//! - A *stream* is a file that is dirtied in order, such as a copy. Other files, and their pages, are
//!   called *cached* ([`Pattern::Cached`]). Their dirty pages are the *random backlog*.
//! - A stream is *held* while a *time bound* limits its backlog to what the device writes in the *drain time*.
//! - A writer *outpaces* its device if it dirties pages faster than the device can write them.
//! - In *free run*, a writer is not paused. Its *allowance* is the pages that it may dirty before its next call.
//! - A *waiter* is another task that waits for the device, as in `fsync`.
//! - A *rule* is a rate limit, weight or `max_dirty` that the operator has set. A *capped* cgroup is under
//!   `io.max`.

// Kbuild passes `no_std` itself, and defines `MODULE`.
#![cfg_attr(not(MODULE), no_std)]
#![forbid(unsafe_code)]
#![warn(missing_docs)]
#![deny(
    clippy::arithmetic_side_effects,
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

// Each module uses only those above it.
mod units;

mod tuning;

mod removable;

mod finish;

mod snapshot;

mod measure;

mod share;

mod state;

mod laws;

mod pacer;

mod upkeep;

mod flusher;

mod watchdog;

pub mod text;

pub use finish::{Activity, Finish};
pub use flusher::{
    errand, next_pass, Choice, DirtyInode, DirtyList, Errand, Flusher, InodeKind, NextPass,
};
pub use laws::{
    Band, Bound, Flush, Policy, PolicyKind, Position, Regime, Treatment, Verdict, View,
};
pub use measure::{
    is_resampled, is_sampled, Estimator, NfsUnstable, Reading, Run, Surroundings, WriteHistory,
};
pub use pacer::{
    decide, Call, Contention, Decision, DeferredCharge, Freerun, Parties, RateLimits, Reason,
    Signal, Stage,
};
pub use removable::{Attachment, Hardware, Removable, SystemUse};
pub use share::{Account, Bucket, Group, IoClass, Level, DEEPEST_LEVEL};
pub use snapshot::{
    follow_limit, Caller, Counters, Domain, Knobs, Memory, Output, Pattern, Portion, Quota, Scope,
    Setting, Snapshot, Survey, Sysctls, Waits, DEFAULT_BACKLOG_MS, PPM,
};
pub use state::{Device, Writeback};
pub use tuning::LONGEST_WALK;
pub use units::{
    Fraction, Nanos, Pages, Rate, Ratio, Weight, MAX_PAUSE, PAGE_SIZE, RATELIMIT_CALC_SHIFT, TICK,
};
pub use upkeep::{assess, standing, tick, Tick};
pub use watchdog::{Trip, Watchdog};
