// SPDX-License-Identifier: GPL-2.0

//! A stand-in for the parts of the `kernel` crate that wbpace uses, for kernels that have no Rust of their own.
//!
//! Each item has the name and the meaning of the real one, so that the module's source is the same for both. Only
//! what the module uses is here. Nothing in this crate can panic.

#![deny(
    clippy::arithmetic_side_effects,
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

pub mod alloc;
mod arc;
pub mod bindings;
pub mod error;
pub mod ffi;
mod lock;
pub mod module;
pub mod print;
mod rcu;
pub mod types;
pub mod uaccess;

pub use module::Module;

/// Locks, reference counts and RCU.
pub mod sync {
    pub use crate::arc::Arc;
    pub use crate::lock::{Guard, LockClassKey, Mutex, SpinLock};
    pub use crate::{new_mutex, new_spinlock};

    /// Read-copy-update.
    pub mod rcu {
        pub use crate::rcu::{read_lock, Guard};
    }
}

/// What nearly every file needs.
pub mod prelude {
    pub use crate::alloc::flags::{GFP_KERNEL, GFP_NOWAIT};
    pub use crate::alloc::{KBox, KVBox};
    pub use crate::error::code::*;
    pub use crate::error::{Error, Result};
    pub use crate::ffi::*;
    pub use crate::module::ThisModule;
    pub use crate::{module, pr_err, pr_warn, try_pin_init};
    pub use core::mem::size_of;
    pub use core::pin::Pin;
    pub use macros::pin_data;
    pub use pin_init::{init, pin_init, Init, PinInit};
}

/// [`pin_init::pin_init`], for an allocator that wants [`error::Error`] as the type of its error.
#[macro_export]
macro_rules! try_pin_init {
    ($($body:tt)*) => {
        ::pin_init::with_error::<_, $crate::error::Error>(::pin_init::pin_init!($($body)*))
    };
}

/// `core` has paths that lead here. `tests/module/check` shows that the module's own code has none.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        // SAFETY: It has no preconditions.
        unsafe { bindings::stand_in_bug() };
    }
}
