// SPDX-License-Identifier: GPL-2.0

//! C's types as the kernel has them: `char` is unsigned, and `long` is a word.

#![allow(missing_docs, non_camel_case_types)]

pub use core::ffi::{
    c_int, c_longlong, c_schar, c_short, c_uchar, c_uint, c_ulonglong, c_ushort, c_void,
};

pub type c_char = u8;
pub type c_long = isize;
pub type c_ulong = usize;

/// Passes a C string to the kernel.
pub trait CStrExt {
    /// Its address, as the kernel's `const char *`.
    fn as_char_ptr(&self) -> *const c_char;
}

impl CStrExt for core::ffi::CStr {
    fn as_char_ptr(&self) -> *const c_char {
        self.to_bytes_with_nul().as_ptr()
    }
}
