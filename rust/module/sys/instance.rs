// SPDX-License-Identifier: GPL-2.0

//! The way from an entry point, which has no context argument, to the module's state.

use crate::Wbpace;
use core::ptr;
use core::sync::atomic::{AtomicPtr, Ordering};
use kernel::prelude::*;

static STATE: AtomicPtr<Wbpace> = AtomicPtr::new(ptr::null_mut());

/// Owns the state, and keeps it published.
pub(super) struct Instance {
    _state: Pin<KVBox<Wbpace>>,
}

impl Instance {
    pub(super) fn publish(state: Pin<KVBox<Wbpace>>) -> Self {
        STATE.store(ptr::from_ref(&*state).cast_mut(), Ordering::Release);
        Self { _state: state }
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        STATE.store(ptr::null_mut(), Ordering::Relaxed);
    }
}

/// The module's state.
///
/// # Safety
///
/// The caller is an entry point of a field of [`super::Registration`], and does not keep the
/// reference after it returns; or it creates such a field, which keeps the reference.
pub(super) unsafe fn get<'a>() -> &'a Wbpace {
    // SAFETY: Those fields are created after the `Instance` and dropped before it, and each waits for
    // its running entry points when it is dropped.
    unsafe { &*STATE.load(Ordering::Acquire) }
}
