// SPDX-License-Identifier: GPL-2.0

//! The module-wide settings, for devices without their own. They are static, because parameters are set
//! before `init`.

use core::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};
use wbpace_policy::{text, Regime, Scope};

/// An index into [`Regime::ALL`].
static POLICY: AtomicUsize = AtomicUsize::new(0);
static BACKLOG_MS: AtomicU32 = AtomicU32::new(UNSET);
/// An index into [`text::SCOPES`].
static SCOPE: AtomicUsize = AtomicUsize::new(0);

const UNSET: u32 = u32::MAX;

pub(crate) fn policy() -> Regime {
    Regime::ALL
        .get(POLICY.load(Relaxed))
        .copied()
        .unwrap_or_default()
}

/// Returns `None` unless the parameter has been set.
pub(crate) fn backlog_ms() -> Option<u32> {
    Some(BACKLOG_MS.load(Relaxed)).filter(|millis| *millis != UNSET)
}

/// The name and meaning of a device's own scope, or else of the module's.
pub(crate) fn scope(own: Option<usize>) -> (&'static str, Option<Scope>) {
    let index = own.unwrap_or_else(|| SCOPE.load(Relaxed));
    text::SCOPES.get(index).copied().unwrap_or_default()
}

pub(crate) fn set_policy(policy: Regime) {
    let index = Regime::ALL.iter().position(|known| *known == policy);
    POLICY.store(index.unwrap_or(0), Relaxed);
}

pub(crate) fn set_backlog_ms(millis: Option<u32>) {
    BACKLOG_MS.store(millis.unwrap_or(UNSET), Relaxed);
}

pub(crate) fn set_scope(index: usize) {
    SCOPE.store(index, Relaxed);
}
