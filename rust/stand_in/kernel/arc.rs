// SPDX-License-Identifier: GPL-2.0

//! A value that several owners share.
//!
//! C header: `include/linux/refcount.h`

use crate::alloc::{kmalloc, Flags};
use crate::bindings;
use crate::error::Result;
use crate::types::Opaque;
use core::marker::PhantomData;
use core::ops::Deref;
use core::ptr::NonNull;
use pin_init::PinInit;

struct Counted<T> {
    count: Opaque<bindings::refcount_t>,
    value: T,
}

/// A counted reference. The value never moves, since this gives no mutable reference to it. A count that would
/// overflow sticks, and the value is then never freed.
///
/// # Invariants
///
/// It owns one count of an initialised value in memory from `kmalloc()`.
pub struct Arc<T>(NonNull<Counted<T>>, PhantomData<T>);

// SAFETY: Any owner can look at the value, and whichever is the last drops it.
unsafe impl<T: Send + Sync> Send for Arc<T> {}
// SAFETY: A shared reference can be cloned into an owner, so the same holds.
unsafe impl<T: Send + Sync> Sync for Arc<T> {}

impl<T> Unpin for Arc<T> {}

impl<T> Arc<T> {
    /// Builds the value in its place.
    pub fn pin_init<E>(value: impl PinInit<T, E>, flags: Flags) -> Result<Self> {
        let counted = kmalloc::<Counted<T>>(flags)?;
        let place = counted.as_ptr();
        // SAFETY: The memory is new, and fits both fields. The value stays there until the last owner has dropped it.
        unsafe {
            bindings::stand_in_refcount_set((&raw mut (*place).count).cast(), 1);
            value.write(&raw mut (*place).value);
        }
        Ok(Self(counted, PhantomData))
    }

    fn count(&self) -> *mut bindings::refcount_t {
        // SAFETY: By the invariant.
        unsafe { &raw mut (*self.0.as_ptr()).count }.cast()
    }
}

impl<T> Clone for Arc<T> {
    fn clone(&self) -> Self {
        // SAFETY: By the invariant the count is above zero.
        unsafe { bindings::stand_in_refcount_inc(self.count()) };
        Self(self.0, PhantomData)
    }
}

impl<T> Deref for Arc<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: By the invariant.
        unsafe { &self.0.as_ref().value }
    }
}

impl<T> Drop for Arc<T> {
    fn drop(&mut self) {
        // SAFETY: By the invariant. When the count reaches zero, the call has ordered every other owner's accesses
        // before what follows.
        unsafe {
            if bindings::stand_in_refcount_dec_and_test(self.count()) {
                self.0.drop_in_place();
                bindings::kfree(self.0.as_ptr().cast());
            }
        }
    }
}
