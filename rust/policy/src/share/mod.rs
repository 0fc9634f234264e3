// SPDX-License-Identifier: GPL-2.0

//! Who is due what: accounts, crowds, weights and buckets.

mod account;
mod bucket;
mod crowd;
mod weight;

pub use account::Account;
pub(crate) use account::Recent;
pub use bucket::Bucket;
pub(crate) use crowd::{Crowd, Seat};
pub use weight::IoClass;
