// SPDX-License-Identifier: GPL-2.0

//! Lets an entry point, which has no context argument, find the registered [`Operations`].

use super::Operations;
use core::ptr::{self, NonNull};
use core::sync::atomic::{AtomicPtr, Ordering};
use kernel::prelude::*;

/// A reference to a trait object is two words, so it is published through a box.
static CURRENT: AtomicPtr<NonNull<dyn Operations>> = AtomicPtr::new(ptr::null_mut());

/// Owns the operations, and keeps them published.
pub(super) struct Instance<T> {
    _reference: KBox<NonNull<dyn Operations>>,
    pub(super) operations: Pin<KVBox<T>>,
}

impl<T: Operations + 'static> Instance<T> {
    /// Publishes `operations`. Fails with `EBUSY` if another instance is published.
    pub(super) fn publish(operations: Pin<KVBox<T>>) -> Result<Self> {
        let object: &(dyn Operations + 'static) = &*operations;
        let _reference = KBox::new(NonNull::from(object), GFP_KERNEL)?;
        let address = ptr::from_ref(&*_reference).cast_mut();
        CURRENT
            .compare_exchange(
                ptr::null_mut(),
                address,
                Ordering::Release,
                Ordering::Relaxed,
            )
            .map_err(|_| EBUSY)?;
        Ok(Self {
            _reference,
            operations,
        })
    }
}

impl<T> Drop for Instance<T> {
    fn drop(&mut self) {
        CURRENT.store(ptr::null_mut(), Ordering::Relaxed);
    }
}

/// The registered operations.
///
/// # Safety
///
/// The caller is an entry point of a field of [`super::Registration`], and does not keep the
/// reference after it returns.
pub(super) unsafe fn get<'a>() -> &'a dyn Operations {
    // SAFETY: Those fields are created after the `Instance` and dropped before it, and each waits for
    // its running entry points when it is dropped.
    unsafe { (*CURRENT.load(Ordering::Acquire)).as_ref() }
}
