// SPDX-License-Identifier: GPL-2.0

//! Divides a device among its writers, and a rate limit among its tasks.
//!
//! Shares act only while a device is throttled, and what one writer does not use goes to the others. They
//! are rougher while a large backlog drains: if that belongs to the lighter of two cgroups at 1:4, they get
//! up to 1:4.9.

mod account;
mod bucket;
mod crowd;
mod division;
mod tally;
pub(crate) mod tree;
mod weight;

pub use account::Account;
pub(crate) use account::Recent;
pub use bucket::Bucket;
pub(crate) use crowd::Crowd;
pub(crate) use division::{Division, Turns};
pub use tree::{Group, Level, DEEPEST_LEVEL};
pub use weight::IoClass;
