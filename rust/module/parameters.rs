// SPDX-License-Identifier: GPL-2.0

//! `/sys/module/wbpace/parameters/`.

use crate::sys::Value;
use core::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};
use kernel::prelude::*;
use wbpace_policy::text::{self, TextError};
use wbpace_policy::{PolicyKind, Scope, DEFAULT_BACKLOG_MS};

/// An index into [`PolicyKind::ALL`].
static POLICY: AtomicUsize = AtomicUsize::new(PolicyKind::Adaptive as usize);
static BACKLOG_MS: AtomicU32 = AtomicU32::new(UNSET);
/// An index into [`text::SCOPES`].
static SCOPE: AtomicUsize = AtomicUsize::new(0);

const UNSET: u32 = u32::MAX;

pub(crate) fn policy() -> PolicyKind {
    PolicyKind::ALL
        .get(POLICY.load(Relaxed))
        .copied()
        .unwrap_or_default()
}

/// `None` unless somebody has set it.
pub(crate) fn backlog_ms() -> Option<u32> {
    Some(BACKLOG_MS.load(Relaxed)).filter(|millis| *millis != UNSET)
}

/// The name and meaning of a device's own scope, or else of the module's.
pub(crate) fn scope(own: Option<usize>) -> (&'static str, Option<Scope>) {
    let index = own.unwrap_or_else(|| SCOPE.load(Relaxed));
    text::SCOPES.get(index).copied().unwrap_or_default()
}

pub(crate) fn backlog_origin() -> &'static str {
    backlog_ms().map_or("default", |_| "module")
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
        b"backlog_ms" => Ok(Value::Number(
            backlog_ms().unwrap_or(DEFAULT_BACKLOG_MS).into(),
        )),
        b"backlog_scope" => Ok(Value::Word(scope(None).0)),
        b"backlog_origin" => Ok(Value::Word(backlog_origin())),
        b"objects" => Ok(Value::Number(crate::registry::objects())),
        _ => Err(EINVAL),
    }
}

pub(crate) fn store(name: &[u8], value: &[u8]) -> Result {
    match name {
        b"policy" => POLICY.store(text::policy(value).map_err(refusal)? as usize, Relaxed),
        b"backlog_ms" => {
            let millis = text::or_default(value, text::backlog_ms).map_err(refusal)?;
            BACKLOG_MS.store(millis.unwrap_or(UNSET), Relaxed)
        }
        b"backlog_scope" => SCOPE.store(text::scope(value).map_err(refusal)?, Relaxed),
        _ => return Err(EPERM),
    }
    Ok(())
}
