// SPDX-License-Identifier: GPL-2.0

//! The read side of RCU.
//!
//! C header: `include/linux/rcupdate.h`

use crate::bindings;
use crate::types::NotThreadSafe;

/// # Invariants
///
/// The current task is in a read-side section, which this ends.
#[must_use = "the section ends at once"]
pub struct Guard(NotThreadSafe);

/// Begins a read-side section, in which the task must not sleep.
pub fn read_lock() -> Guard {
    // SAFETY: It has no preconditions.
    unsafe { bindings::stand_in_rcu_read_lock() };
    Guard(NotThreadSafe)
}

impl Drop for Guard {
    fn drop(&mut self) {
        // SAFETY: By the invariant.
        unsafe { bindings::stand_in_rcu_read_unlock() };
    }
}
