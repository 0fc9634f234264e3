// SPDX-License-Identifier: GPL-2.0

//! The content of a sysfs file.
//!
//! C header: `include/linux/sysfs.h`

use super::raw::c;
use kernel::prelude::*;

/// The content of a file.
pub(crate) enum Value {
    Number(u64),
    Word(&'static str),
    /// One line of numbers that belong together, as in a disk's `stat`.
    Row([u64; 14]),
}

/// # Safety
///
/// `page` is the buffer that sysfs passes to a `show` method.
pub(super) unsafe fn emit(page: *mut c_char, value: Result<Value>) -> c_int {
    match value {
        // SAFETY: By the contract, and the argument fits the format.
        Ok(Value::Number(number)) => unsafe {
            c::sysfs_emit(page, c"%llu\n".as_char_ptr(), number)
        },
        // SAFETY: By the contract, and the precision keeps the read within `word`.
        Ok(Value::Word(word)) => unsafe {
            c::sysfs_emit(
                page,
                c"%.*s\n".as_char_ptr(),
                word.len() as c_int,
                word.as_ptr(),
            )
        },
        Ok(Value::Row(numbers)) => numbers
            .iter()
            .enumerate()
            .fold(0, |length, (index, number)| {
                let format = if index == numbers.len().wrapping_sub(1) {
                    c"%llu\n"
                } else {
                    c"%llu "
                };
                // SAFETY: By the contract, and the argument fits the format. The call checks the offset.
                length.saturating_add(unsafe {
                    c::sysfs_emit_at(page, length, format.as_char_ptr(), *number)
                })
            }),
        Err(error) => error.to_errno(),
    }
}
