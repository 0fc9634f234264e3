// SPDX-License-Identifier: GPL-2.0

//! The control laws of wbpace.
//!
//! This crate decides and does nothing else: it has no clock, no allocation and no kernel type. The
//! caller observes counters into a [`Snapshot`], hands it to [`decide`] with the state that it keeps
//! for the device, the `bdi_writeback`, the group and the task, and acts on the [`Decision`].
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

mod account;
mod adaptive;
mod band;
mod bucket;
mod classic;
mod crowd;
mod domain;
mod estimate;
mod knobs;
mod law;
mod pacer;
mod share;
mod snapshot;
mod state;
pub mod text;
mod threshold;
mod units;
mod weight;

pub use account::Account;
pub use band::Band;
pub use bucket::Bucket;
pub use domain::{follow_limit, Domain, Memory, Setting, Sysctls};
pub use estimate::{Estimator, Reading};
pub use knobs::{Knobs, Portion, PPM};
pub use law::{Bound, Flush, Policy, PolicyKind, Position, Verdict, View};
pub use pacer::{assess, decide, tick, wants_flush, Call, Decision, Parties, Tick};
pub use snapshot::{Caller, Counters, Output, Quota, Snapshot, Survey};
pub use state::{Device, Group, Writeback};
pub use units::{Fraction, Nanos, Pages, Rate, Ratio, PAGE_SIZE, RATELIMIT_CALC_SHIFT};
pub use weight::{IoClass, Weight};

/// How often a sample is folded into the state of a `bdi_writeback`.
pub const TICK: Nanos = Nanos::from_millis(200);

/// The longest single sleep. A task that owes more looks at its situation again.
pub const MAX_PAUSE: Nanos = Nanos::from_millis(200);

/// The default time bound. It rides out a journal commit or a device's hiccup, and is still a wait
/// that a person accepts before unplugging.
pub const DEFAULT_BACKLOG_MS: u32 = 2000;
