// SPDX-License-Identifier: GPL-2.0

//! The control laws of wbpace.
//!
//! This crate decides and does nothing else: it has no clock, no allocation and no kernel type. The
//! caller observes counters into a [`Snapshot`], hands it to [`decide`] with the state that it keeps
//! for the device, the `bdi_writeback`, the cgroups and the task, and acts on the [`Decision`].
//!
//! It runs inside `write(2)`, where a panic is a kernel BUG. The lints below rule out every operation
//! that can panic, and all arithmetic saturates.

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

// Each uses only those above it.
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
