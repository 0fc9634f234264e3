// SPDX-License-Identifier: GPL-2.0

//! Wrappers that tell the compiler what C may do.

use core::cell::UnsafeCell;
use core::marker::{PhantomData, PhantomPinned};
use core::mem::MaybeUninit;

/// A C object. It can be uninitialised, can change behind any reference, and can point into itself.
#[repr(transparent)]
pub struct Opaque<T> {
    value: UnsafeCell<MaybeUninit<T>>,
    _pinned: PhantomPinned,
}

impl<T> Opaque<T> {
    /// One that starts as `value`.
    pub const fn new(value: T) -> Self {
        Self::holding(MaybeUninit::new(value))
    }

    /// One whose bytes are all zero.
    pub const fn zeroed() -> Self {
        Self::holding(MaybeUninit::zeroed())
    }

    const fn holding(value: MaybeUninit<T>) -> Self {
        Self {
            value: UnsafeCell::new(value),
            _pinned: PhantomPinned,
        }
    }

    /// Its address.
    pub const fn get(&self) -> *mut T {
        self.value.get().cast()
    }
}

/// As a field, it keeps a value in the task that made it.
pub type NotThreadSafe = PhantomData<*mut ()>;

/// The value of that field.
#[allow(non_upper_case_globals)]
pub const NotThreadSafe: NotThreadSafe = PhantomData;
