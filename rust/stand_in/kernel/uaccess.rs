// SPDX-License-Identifier: GPL-2.0

//! Reads the memory of user space.
//!
//! C header: `include/linux/uaccess.h`

use crate::bindings;
use crate::error::{code::EFAULT, Result};

/// An address in user space, which need not be valid.
#[derive(Clone, Copy)]
pub struct UserPtr(usize);

impl UserPtr {
    /// Accepts any address.
    pub fn from_addr(address: usize) -> Self {
        Self(address)
    }
}

/// A range of addresses in user space.
pub struct UserSlice {
    start: UserPtr,
    length: usize,
}

/// What is left to read of a [`UserSlice`].
pub struct UserSliceReader(UserSlice);

impl UserSlice {
    /// Accepts any range.
    pub fn new(start: UserPtr, length: usize) -> Self {
        Self { start, length }
    }

    /// Begins to read at its start.
    pub fn reader(self) -> UserSliceReader {
        UserSliceReader(self)
    }
}

impl UserSliceReader {
    /// Fills `buffer` with the next bytes. Can sleep.
    pub fn read_slice(&mut self, buffer: &mut [u8]) -> Result {
        let (UserPtr(address), length) = (self.0.start, buffer.len());
        let rest = self.0.length.checked_sub(length).ok_or(EFAULT)?;
        // SAFETY: `buffer` is valid for so many bytes, and the call checks the other address itself.
        if unsafe { bindings::stand_in_copy_from_user(buffer.as_mut_ptr().cast(), address, length) }
            != 0
        {
            return Err(EFAULT);
        }
        self.0 = UserSlice::new(UserPtr(address.wrapping_add(length)), rest);
        Ok(())
    }
}
