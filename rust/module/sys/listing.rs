// SPDX-License-Identifier: GPL-2.0

//! The text of a proc file while it is being read.
//!
//! C header: `include/linux/seq_file.h`

use super::raw::c;
use kernel::prelude::*;

/// # Invariants
///
/// The pointer is the `seq_file` of a `show` method that is running.
pub(crate) struct Listing(*mut c::seq_file);

impl Listing {
    /// # Safety
    ///
    /// The invariant holds for as long as the result exists.
    pub(super) unsafe fn new(file: *mut c::seq_file) -> Self {
        Self(file)
    }

    /// Appends a label and a number. Does not sleep.
    pub(crate) fn number(&mut self, label: &core::ffi::CStr, value: u64) {
        // SAFETY: By the invariant, and the arguments fit the format.
        unsafe { c::seq_printf(self.0, c"%s%llu".as_char_ptr(), label.as_char_ptr(), value) };
    }

    /// Ends a line. Does not sleep.
    pub(crate) fn end_line(&mut self) {
        // SAFETY: By the invariant.
        unsafe { c::seq_printf(self.0, c"\n".as_char_ptr()) };
    }
}
