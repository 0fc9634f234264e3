// SPDX-License-Identifier: GPL-2.0

//! Writes to the kernel's log. Only a kernel with Rust can format Rust's arguments itself, so it gets finished text.
//!
//! C header: `include/linux/printk.h`

use crate::bindings;
use crate::ffi::{c_int, CStrExt};
use core::ffi::CStr;
use core::fmt;

/// The rest of a longer message is lost.
const LONGEST_LINE: usize = 320;

struct Line {
    bytes: [u8; LONGEST_LINE],
    length: usize,
}

impl fmt::Write for Line {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        // A zero would end the message for `printk()`.
        let bytes = text.bytes().filter(|byte| *byte != 0);
        for (place, byte) in self.bytes.iter_mut().skip(self.length).zip(bytes) {
            *place = byte;
            self.length = self.length.saturating_add(1);
        }
        Ok(())
    }
}

/// Logs a message behind the module's name. `level` is one of C's `KERN_*` strings.
#[doc(hidden)]
#[cold]
pub fn print(level: &CStr, message: fmt::Arguments<'_>) {
    let mut line = Line {
        bytes: [0; LONGEST_LINE],
        length: 0,
    };
    // What could be formatted is logged in any case.
    let _ = fmt::write(&mut line, message);
    // SAFETY: The level is a C string, and `length` counts bytes that are within the array.
    unsafe {
        bindings::stand_in_printk(
            level.as_char_ptr(),
            line.length as c_int,
            line.bytes.as_ptr(),
        )
    };
}

/// Logs an error.
#[macro_export]
macro_rules! pr_err {
    ($($message:tt)*) => { $crate::print::print(c"\x013", format_args!($($message)*)) };
}

/// Logs a warning.
#[macro_export]
macro_rules! pr_warn {
    ($($message:tt)*) => { $crate::print::print(c"\x014", format_args!($($message)*)) };
}
