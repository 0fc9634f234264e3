// SPDX-License-Identifier: GPL-2.0

//! Who is due what: accounts, crowds, the cgroup tree, turns, weights and buckets.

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
