// SPDX-License-Identifier: GPL-2.0

//! Values on the heap.
//!
//! `kmalloc()` aligns memory to the largest power of two that divides its size, and the size of a Rust type is a
//! multiple of its alignment. `vmalloc()` aligns to a page.
//!
//! C header: `include/linux/slab.h`

use crate::bindings;
use crate::error::{code::ENOMEM, Result};
use crate::ffi::c_void;
use core::marker::PhantomData;
use core::mem::{ManuallyDrop, MaybeUninit};
use core::ops::{BitOr, Deref, DerefMut};
use core::pin::Pin;
use core::ptr::NonNull;
use pin_init::PinInit;

/// How hard an allocation may try: a `gfp_t`.
#[derive(Clone, Copy)]
pub struct Flags(bindings::gfp_t);

impl BitOr for Flags {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// The values of [`Flags`].
pub mod flags {
    use super::{bindings, Flags};

    /// The allocation may sleep and reclaim.
    pub const GFP_KERNEL: Flags = Flags(bindings::STAND_IN_GFP_KERNEL as bindings::gfp_t);
    /// It may do neither.
    pub const GFP_NOWAIT: Flags = Flags(bindings::STAND_IN_GFP_NOWAIT as bindings::gfp_t);
    /// Its failure is not logged.
    pub const __GFP_NOWARN: Flags = Flags(bindings::STAND_IN_GFP_NOWARN as bindings::gfp_t);
}

/// The size to ask for. A type that either allocator could misalign does not compile.
fn size_for<T>() -> usize {
    const { assert!(size_of::<T>() > 0 && align_of::<T>() <= 4096) };
    size_of::<T>()
}

fn checked<T>(memory: *mut c_void) -> Result<NonNull<T>> {
    NonNull::new(memory.cast()).ok_or(ENOMEM)
}

/// Uninitialised memory for a `T`, which `kfree()` takes back.
pub(crate) fn kmalloc<T>(flags: Flags) -> Result<NonNull<T>> {
    // SAFETY: It accepts any size, and the flags are valid ones.
    checked(unsafe { bindings::stand_in_kmalloc(size_for::<T>(), flags.0) })
}

/// A value in memory from `kmalloc()`.
///
/// # Invariants
///
/// It owns the memory, and the value is initialised.
pub struct KBox<T>(NonNull<T>, PhantomData<T>);

// SAFETY: It owns its value, and any task can free the memory.
unsafe impl<T: Send> Send for KBox<T> {}
// SAFETY: A shared reference to it gives only a shared reference to the value.
unsafe impl<T: Sync> Sync for KBox<T> {}

impl<T> Unpin for KBox<T> {}

impl<T> KBox<T> {
    /// Moves `value` to the heap.
    pub fn new(value: T, flags: Flags) -> Result<Self> {
        let place = kmalloc::<T>(flags)?;
        // SAFETY: The memory is new, and fits a `T`.
        unsafe { place.write(value) };
        Ok(Self(place, PhantomData))
    }

    /// Room for a value.
    pub fn new_uninit(flags: Flags) -> Result<KBox<MaybeUninit<T>>> {
        // INVARIANT: Any bytes are a `MaybeUninit`.
        Ok(KBox(kmalloc(flags)?, PhantomData))
    }

    /// Frees the memory, and returns the value.
    pub fn into_inner(boxed: Self) -> T {
        let place = ManuallyDrop::new(boxed).0;
        // SAFETY: By the invariant. The box is not dropped, so the value is taken and the memory freed only once.
        unsafe {
            let value = place.read();
            bindings::kfree(place.as_ptr().cast());
            value
        }
    }
}

impl<T> Deref for KBox<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: By the invariant.
        unsafe { self.0.as_ref() }
    }
}

impl<T> DerefMut for KBox<T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: By the invariant.
        unsafe { self.0.as_mut() }
    }
}

impl<T> Drop for KBox<T> {
    fn drop(&mut self) {
        // SAFETY: By the invariant, and neither is used again.
        unsafe {
            self.0.drop_in_place();
            bindings::kfree(self.0.as_ptr().cast());
        }
    }
}

/// A large value in memory from `kvmalloc()`. It never moves, since this gives no mutable reference to it.
///
/// # Invariants
///
/// It owns the memory, and the value is initialised.
pub struct KVBox<T>(NonNull<T>, PhantomData<T>);

// SAFETY: As for `KBox`.
unsafe impl<T: Send> Send for KVBox<T> {}
// SAFETY: As for `KBox`.
unsafe impl<T: Sync> Sync for KVBox<T> {}

impl<T> KVBox<T> {
    /// Builds the value in its place, so that it need not fit on the stack.
    pub fn pin_init<E>(value: impl PinInit<T, E>, flags: Flags) -> Result<Pin<Self>> {
        // SAFETY: It accepts any size, and the flags are valid ones.
        let place = checked::<T>(unsafe { bindings::stand_in_kvmalloc(size_for::<T>(), flags.0) })?;
        // SAFETY: The memory is new, and fits a `T`. The value stays there until `drop` has dropped it.
        unsafe {
            value.write(place.as_ptr());
            Ok(Pin::new_unchecked(Self(place, PhantomData)))
        }
    }
}

impl<T> Deref for KVBox<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: By the invariant.
        unsafe { self.0.as_ref() }
    }
}

impl<T> Drop for KVBox<T> {
    fn drop(&mut self) {
        // SAFETY: By the invariant, and neither is used again.
        unsafe {
            self.0.drop_in_place();
            bindings::kvfree(self.0.as_ptr().cast());
        }
    }
}
