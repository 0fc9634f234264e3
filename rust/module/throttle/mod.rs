// SPDX-License-Identifier: GPL-2.0

//! Observe, decide, act: [`observe`] reads the kernel's counters into a snapshot, `wbpace_policy`
//! decides, and [`writer`] and [`flusher`] do as it says.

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
