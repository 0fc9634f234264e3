// SPDX-License-Identifier: GPL-2.0

//! Error numbers.
//!
//! C header: `include/linux/err.h`

use crate::bindings;
use crate::ffi::c_int;
use core::convert::Infallible;
use core::num::NonZeroI32;

/// A negative error number.
///
/// # Invariants
///
/// It is between `-MAX_ERRNO` and -1.
#[derive(Clone, Copy, Eq, PartialEq)]
pub struct Error(NonZeroI32);

/// The result of something that the kernel can refuse.
pub type Result<T = (), E = Error> = core::result::Result<T, E>;

const LOWEST: c_int = (bindings::MAX_ERRNO as c_int).wrapping_neg();

impl Error {
    /// A number that is no error gives `EINVAL`.
    pub const fn from_errno(errno: c_int) -> Self {
        let errno = match errno {
            LOWEST..0 => errno,
            _ => (bindings::EINVAL as c_int).wrapping_neg(),
        };
        // SAFETY: Both arms are negative.
        // INVARIANT: Neither is below `LOWEST`.
        Self(unsafe { NonZeroI32::new_unchecked(errno) })
    }

    /// The negative number that C expects.
    pub fn to_errno(self) -> c_int {
        self.0.get()
    }
}

impl From<Infallible> for Error {
    fn from(never: Infallible) -> Self {
        match never {}
    }
}

/// The result of a function that returns a negative error number.
pub fn to_result(status: c_int) -> Result {
    match status {
        0.. => Ok(()),
        errno => Err(Error::from_errno(errno)),
    }
}

/// The result of a function that returns a pointer or an `ERR_PTR()`.
pub fn from_err_ptr<T>(pointer: *mut T) -> Result<*mut T> {
    match c_int::try_from(pointer as isize) {
        Ok(errno @ LOWEST..0) => Err(Error::from_errno(errno)),
        _ => Ok(pointer),
    }
}

/// The errors by their names.
pub mod code {
    use super::{bindings, c_int, Error};

    macro_rules! codes {
        ($($name:ident)*) => {$(
            #[allow(missing_docs)]
            pub const $name: Error = Error::from_errno((bindings::$name as c_int).wrapping_neg());
        )*};
    }

    codes!(EAGAIN EBUSY EFAULT EINVAL ENODEV ENOENT ENOMEM ENOSPC EPERM ERANGE ESRCH);
}
