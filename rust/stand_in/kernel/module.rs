// SPDX-License-Identifier: GPL-2.0

//! The module's beginning and end. `helpers.c` has the entry points that the kernel knows.
//!
//! C header: `include/linux/module.h`

use crate::bindings;
use crate::error::{Error, Result};
use crate::ffi::c_int;
use core::cell::UnsafeCell;

/// The module that this code is a part of.
pub struct ThisModule(());

impl ThisModule {
    /// `THIS_MODULE`.
    pub fn as_ptr(&self) -> *mut bindings::module {
        // SAFETY: It has no preconditions.
        unsafe { bindings::stand_in_this_module() }
    }
}

/// What exists from loading until unloading. Different tasks can do the two.
pub trait Module: Sized + Send + Sync {
    /// An error refuses the load.
    fn init(module: &'static ThisModule) -> Result<Self>;
}

/// The place of a [`Module`].
#[doc(hidden)]
pub struct Home<T>(UnsafeCell<Option<T>>);

// SAFETY: The contracts of its methods allow one task at a time, and the value can change tasks.
unsafe impl<T: Module> Sync for Home<T> {}

impl<T: Module> Home<T> {
    pub const fn empty() -> Self {
        Self(UnsafeCell::new(None))
    }

    /// # Safety
    ///
    /// No other method runs meanwhile.
    pub unsafe fn start(&self) -> c_int {
        T::init(&ThisModule(())).map_or_else(Error::to_errno, |module| {
            // SAFETY: By the contract.
            unsafe { *self.0.get() = Some(module) };
            0
        })
    }

    /// # Safety
    ///
    /// No other method runs meanwhile.
    pub unsafe fn stop(&self) {
        // SAFETY: By the contract.
        unsafe { *self.0.get() = None };
    }
}

/// Declares the module. Its name is the one that Kbuild gives it.
#[macro_export]
macro_rules! module {
    (type: $kind:ty, name: $name:literal, description: $description:literal, license: $license:literal,) => {
        const _: () = {
            static HOME: $crate::module::Home<$kind> = $crate::module::Home::empty();

            /// # Safety
            ///
            /// Called as the module's `init`.
            #[no_mangle]
            unsafe extern "C" fn stand_in_start() -> $crate::ffi::c_int {
                // SAFETY: The kernel runs that once, and before `exit`.
                unsafe { HOME.start() }
            }

            /// # Safety
            ///
            /// Called as the module's `exit`.
            #[no_mangle]
            unsafe extern "C" fn stand_in_stop() {
                // SAFETY: The kernel runs that once, after `init` has returned.
                unsafe { HOME.stop() }
            }

            const INFO: &[u8] =
                concat!("description=", $description, "\0license=", $license, "\0").as_bytes();

            #[no_mangle]
            #[link_section = ".modinfo"]
            static stand_in_modinfo: [u8; INFO.len()] = match INFO.first_chunk() {
                Some(bytes) => *bytes,
                None => [0; INFO.len()],
            };
        };
    };
}
