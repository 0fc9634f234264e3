// SPDX-License-Identifier: GPL-2.0

//! The throttle: [`observe`] reads the kernel's counters into a snapshot, `wbpace_policy` decides, and
//! [`writer`] and [`flusher`] carry the decision out.
//!
//! A task's *allowance* is its `nr_dirtied_pause`. A *survey* sums the counters of all `bdi_writeback`s of
//! a device. A *tick* updates the estimates of one `bdi_writeback`, every 200 ms. A *rule* is an
//! administrator's rate limit, weight or dirty cap for a process or cgroup.

mod finish;
mod flusher;
mod observe;
mod record;
mod wake;
mod writer;

pub(crate) use finish::{finish, pending};
pub(crate) use flusher::wants_flush;
pub(crate) use observe::Observer;
pub(crate) use wake::update_bandwidth;
pub(crate) use writer::{balance, resume};
