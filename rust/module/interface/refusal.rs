// SPDX-License-Identifier: GPL-2.0

//! Errors for bad input.

use kernel::prelude::*;
use wbpace_policy::text::TextError;

/// The errno for text that was refused.
pub(crate) fn refusal(error: TextError) -> Error {
    match error {
        TextError::Malformed => EINVAL,
        TextError::OutOfRange => ERANGE,
    }
}
