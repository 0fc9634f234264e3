// SPDX-License-Identifier: GPL-2.0

//! The bindings, and the smallest helpers over them.

use kernel::prelude::*;

/// `kernel::bindings`, and what bindgen adds to it from `glue.h`.
#[allow(
    clippy::all,
    clippy::arithmetic_side_effects,
    clippy::cast_lossless,
    clippy::indexing_slicing,
    clippy::ptr_as_ptr,
    clippy::ref_as_ptr,
    clippy::undocumented_unsafe_blocks,
    dead_code,
    improper_ctypes,
    missing_docs,
    non_camel_case_types,
    non_snake_case,
    non_upper_case_globals,
    unreachable_pub
)]
pub(super) mod c {
    pub(crate) use kernel::bindings::*;
    // A build with the stand-in for the `kernel` crate already has these bindings.
    #[cfg(not(wbpace_stand_in))]
    use kernel::ffi;
    #[cfg(not(wbpace_stand_in))]
    include!(env!("WBPACE_BINDINGS"));
}

const _: () = assert!(c::WBPACE_PAGE_SIZE as u64 == wbpace_policy::PAGE_SIZE);
const _: () = assert!(c::WBPACE_RATIO_WHOLE == wbpace_policy::PPM as usize);

/// `EOPNOTSUPP`, which the `kernel` crate lacks before Linux 7.3.
pub(crate) fn unsupported() -> Error {
    Error::from_errno((c::EOPNOTSUPP as c_int).wrapping_neg())
}

/// Reads a word that others write without a lock, as `READ_ONCE()` does.
///
/// # Safety
///
/// `place` is valid and aligned, and `T` is an integer of at most a word.
pub(super) unsafe fn read_once<T: Copy>(place: *const T) -> T {
    // SAFETY: By the contract. The kernel's memory model gives a volatile access of a word the
    // meaning of `READ_ONCE()`.
    unsafe { place.read_volatile() }
}

/// # Safety
///
/// `text` is a C string that outlives `'a`.
pub(super) unsafe fn bytes_of<'a>(text: *const c_char) -> &'a [u8] {
    // SAFETY: By the contract. `CStr::from_ptr` is avoided because its overflow check would link a panic path.
    unsafe { core::slice::from_raw_parts(text.cast(), c::strlen(text)) }
}
