// SPDX-License-Identifier: GPL-2.0

//! Keeps the module in memory while a task is in a replacement.
//!
//! ```text
//! redirected ──► SrcuSection::begin ── may sleep ──► drop ──► returns, or jumps to the stock code
//!     Tasks RCU             SRCU                   Tasks RCU
//! ```
//!
//! A task can be preempted in the first and the last stretch, but does not sleep there.
//!
//! C header: `include/linux/srcu.h`

use crate::sys::raw::c;
use kernel::prelude::*;
use kernel::types::NotThreadSafe;

/// The SRCU read-side section around a replacement. Entering and leaving it write only per-CPU counters.
///
/// # Invariants
///
/// The current task is in the read-side section that `token` stands for.
pub(super) struct SrcuSection {
    token: c_ulong,
    _task: NotThreadSafe,
}

impl SrcuSection {
    pub(super) fn begin() -> Self {
        Self {
            // SAFETY: The kernel has set the SRCU domain up before the module's `init`, and RCU is watching
            // in every replaced function.
            token: unsafe { c::wbpace_srcu_enter() },
            _task: NotThreadSafe,
        }
    }
}

impl Drop for SrcuSection {
    fn drop(&mut self) {
        // SAFETY: By the invariant.
        unsafe { c::wbpace_srcu_leave(self.token) };
    }
}

/// Waits, when it is dropped, until every task that has been redirected has left the module.
pub(super) struct LastExit;

impl Drop for LastExit {
    fn drop(&mut self) {
        // SAFETY: This is the module's `init` or `exit`: process context, outside of any `SrcuSection`.
        unsafe {
            c::wbpace_synchronize_tasks();
            c::wbpace_synchronize_srcu();
            c::wbpace_synchronize_tasks();
        }
    }
}
