// SPDX-License-Identifier: GPL-2.0

//! `/sys/module/wbpace/parameters/`.

use crate::sys::Value;
use core::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};
use kernel::prelude::*;
use wbpace_policy::text::{self, TextError};
use wbpace_policy::{PolicyKind, DEFAULT_BACKLOG_MS};

/// An index into [`PolicyKind::ALL`].
static POLICY: AtomicUsize = AtomicUsize::new(PolicyKind::Adaptive as usize);
static BACKLOG_MS: AtomicU32 = AtomicU32::new(DEFAULT_BACKLOG_MS);

pub(crate) fn policy() -> PolicyKind {
    PolicyKind::ALL
        .get(POLICY.load(Relaxed))
        .copied()
        .unwrap_or_default()
}

pub(crate) fn backlog_ms() -> u32 {
    BACKLOG_MS.load(Relaxed)
}

/// The errno for text that was refused.
pub(crate) fn refusal(error: TextError) -> Error {
    match error {
        TextError::Malformed => EINVAL,
        TextError::OutOfRange => ERANGE,
    }
}

pub(crate) fn show(name: &[u8]) -> Result<Value> {
    match name {
        b"policy" => Ok(Value::Word(policy().name())),
        b"backlog_ms" => Ok(Value::Number(backlog_ms().into())),
        b"objects" => Ok(Value::Number(crate::registry::objects())),
        _ => Err(EINVAL),
    }
}

pub(crate) fn store(name: &[u8], value: &[u8]) -> Result {
    match name {
        b"policy" => POLICY.store(text::policy(value).map_err(refusal)? as usize, Relaxed),
        b"backlog_ms" => BACKLOG_MS.store(text::backlog_ms(value).map_err(refusal)?, Relaxed),
        _ => return Err(EPERM),
    }
    Ok(())
}
