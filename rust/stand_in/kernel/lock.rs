// SPDX-License-Identifier: GPL-2.0

//! Spinlocks and mutexes, each with the data that it guards.
//!
//! C headers: `include/linux/spinlock.h`, `include/linux/mutex.h`, `include/linux/lockdep.h`

use crate::bindings;
use crate::ffi::{c_char, CStrExt};
use crate::types::{NotThreadSafe, Opaque};
use core::cell::UnsafeCell;
use core::ffi::CStr;
use core::ops::{Deref, DerefMut};
use core::pin::Pin;
use pin_init::{pin_init_from_fn, PinInit, Written};

/// Locks with the same key are one class to lockdep.
pub struct LockClassKey(Opaque<bindings::lock_class_key>);

// SAFETY: Only lockdep touches it, under its own lock.
unsafe impl Sync for LockClassKey {}

impl LockClassKey {
    /// # Safety
    ///
    /// The result becomes the value of a `static`. Lockdep accepts no other key without a registration.
    #[doc(hidden)]
    pub const unsafe fn new_static() -> Self {
        Self(Opaque::zeroed())
    }
}

/// A lock class for this place in the source.
#[macro_export]
macro_rules! static_lock_class {
    () => {{
        // SAFETY: It is the value of a `static`.
        static KEY: $crate::sync::LockClassKey =
            unsafe { $crate::sync::LockClassKey::new_static() };
        ::core::pin::Pin::static_ref(&KEY)
    }};
}

/// The name of a lock that is made at this place in the source.
#[doc(hidden)]
#[macro_export]
macro_rules! lock_name {
    () => {
        const {
            match ::core::ffi::CStr::from_bytes_with_nul(
                concat!(module_path!(), ":", line!(), "\0").as_bytes(),
            ) {
                Ok(name) => name,
                Err(_) => c"wbpace",
            }
        }
    };
}

/// An initialiser of a [`SpinLock`] with a class of its own.
#[macro_export]
macro_rules! new_spinlock {
    ($value:expr) => {
        $crate::sync::SpinLock::new($value, $crate::lock_name!(), $crate::static_lock_class!())
    };
}

/// An initialiser of a [`Mutex`] with a class of its own.
#[macro_export]
macro_rules! new_mutex {
    ($value:expr) => {
        $crate::sync::Mutex::new($value, $crate::lock_name!(), $crate::static_lock_class!())
    };
}

/// One of C's locks.
///
/// # Safety
///
/// After `INIT`, and for as long as the lock stays in place, at most one task is between `LOCK` and `UNLOCK`.
pub unsafe trait RawLock {
    const INIT: unsafe extern "C" fn(*mut Self, *const c_char, *mut bindings::lock_class_key);
    const LOCK: unsafe extern "C" fn(*mut Self);
    const UNLOCK: unsafe extern "C" fn(*mut Self);
}

// SAFETY: These are the functions of a spinlock.
unsafe impl RawLock for bindings::spinlock_t {
    const INIT: unsafe extern "C" fn(*mut Self, *const c_char, *mut bindings::lock_class_key) =
        bindings::stand_in_spin_lock_init;
    const LOCK: unsafe extern "C" fn(*mut Self) = bindings::spin_lock;
    const UNLOCK: unsafe extern "C" fn(*mut Self) = bindings::spin_unlock;
}

// SAFETY: These are the functions of a mutex.
unsafe impl RawLock for bindings::mutex {
    const INIT: unsafe extern "C" fn(*mut Self, *const c_char, *mut bindings::lock_class_key) =
        bindings::stand_in_mutex_init;
    const LOCK: unsafe extern "C" fn(*mut Self) = bindings::mutex_lock;
    const UNLOCK: unsafe extern "C" fn(*mut Self) = bindings::mutex_unlock;
}

/// # Invariants
///
/// `raw` is initialised and pinned. `value` is touched only by whoever holds it, or by `drop`.
pub struct Lock<T, R> {
    raw: Opaque<R>,
    value: UnsafeCell<T>,
}

/// A `spinlock_t` and its data.
pub type SpinLock<T> = Lock<T, bindings::spinlock_t>;

/// A `struct mutex` and its data.
pub type Mutex<T> = Lock<T, bindings::mutex>;

// SAFETY: A lock that nobody holds belongs to no task.
unsafe impl<T: Send, R: RawLock> Send for Lock<T, R> {}
// SAFETY: It gives the value to one task at a time.
unsafe impl<T: Send, R: RawLock> Sync for Lock<T, R> {}

impl<T, R: RawLock> Lock<T, R> {
    /// An initialiser. A lock can point into itself, so it is never made as a value.
    pub fn new(
        value: T,
        name: &'static CStr,
        class: Pin<&'static LockClassKey>,
    ) -> impl PinInit<Self> {
        // SAFETY: The function gets a place that fits `Self` and stays, and it writes both fields. The name and the
        // class last as long as the module, at whose removal lockdep forgets them.
        unsafe {
            pin_init_from_fn(move |place: *mut Self| {
                R::INIT(
                    (&raw mut (*place).raw).cast(),
                    name.as_char_ptr(),
                    class.0.get(),
                );
                (&raw mut (*place).value).write(UnsafeCell::new(value));
                Written::new()
            })
        }
    }

    /// Waits for the lock, and holds it until the result is dropped.
    pub fn lock(&self) -> Guard<'_, T, R> {
        // SAFETY: By the invariant.
        unsafe { R::LOCK(self.raw.get()) };
        Guard {
            lock: self,
            _task: NotThreadSafe,
        }
    }
}

/// The way to a lock's data.
///
/// # Invariants
///
/// The current task holds the lock.
#[must_use = "the lock is released at once"]
pub struct Guard<'a, T, R: RawLock> {
    lock: &'a Lock<T, R>,
    _task: NotThreadSafe,
}

impl<T, R: RawLock> Deref for Guard<'_, T, R> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: By the invariant.
        unsafe { &*self.lock.value.get() }
    }
}

impl<T, R: RawLock> DerefMut for Guard<'_, T, R> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: By the invariant. The value was moved in and is not pinned, so it may be moved again.
        unsafe { &mut *self.lock.value.get() }
    }
}

impl<T, R: RawLock> Drop for Guard<'_, T, R> {
    fn drop(&mut self) {
        // SAFETY: By the invariant.
        unsafe { R::UNLOCK(self.lock.raw.get()) };
    }
}
