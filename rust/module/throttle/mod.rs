// SPDX-License-Identifier: GPL-2.0

//! Observe, decide, act: [`observe`] reads the kernel's counters into a snapshot, `wbpace_policy`
//! decides, and [`writer`] and [`flusher`] do as it says.

mod flusher;
mod observe;
mod writer;

pub(crate) use flusher::wants_flush;
pub(crate) use observe::{survey, Observer};
pub(crate) use writer::{balance, update_bandwidth};
