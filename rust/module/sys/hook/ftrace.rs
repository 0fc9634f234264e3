// SPDX-License-Identifier: GPL-2.0

//! Redirects calls with an ftrace handler that changes the instruction pointer.
//!
//! Unlike a livepatch, this has no transition: each task's next call is redirected, and `rmmod` alone undoes it.
//!
//! C header: `include/linux/ftrace.h`

use super::replacements::{replacements, COUNT};
use super::srcu::LastExit;
use crate::sys::raw::c;
use crate::sys::symbols;
use core::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use kernel::error::to_result;
use kernel::prelude::*;
use kernel::types::Opaque;

/// The ftrace site of each function, and its replacement. Registering the handler publishes them.
static ROUTES: [[AtomicUsize; 2]; COUNT] = [const { [const { AtomicUsize::new(0) }; 2] }; COUNT];

static IS_LEAVING: AtomicBool = AtomicBool::new(false);

/// Whether the module's `exit` is waiting for the tasks in the replacements.
pub(super) fn is_leaving() -> bool {
    IS_LEAVING.load(Ordering::Relaxed)
}

/// Sends the call to its replacement. This calls no replaced function, so it needs no guard against recursion.
///
/// # Safety
///
/// Called by ftrace, for a [`Filter`].
unsafe extern "C" fn redirect(
    site: c_ulong,
    _: c_ulong,
    _: *mut c::ftrace_ops,
    registers: *mut c::ftrace_regs,
) {
    for [from, to] in &ROUTES {
        if from.load(Ordering::Relaxed) == site {
            // SAFETY: With `DYNAMIC_FTRACE_WITH_ARGS` the registers can be changed. The site comes before the
            // prologue, and the replacement has its type: see `glue.c` and `scripts/check-prototypes`.
            unsafe { c::wbpace_ftrace_resume_at(registers, to.load(Ordering::Relaxed)) };
            return;
        }
    }
}

/// An `ftrace_ops` for the replaced functions. It stays in its box, because it points into itself.
struct Filter(KBox<Opaque<c::ftrace_ops>>);

impl Filter {
    fn new() -> Result<Self> {
        let mut sites = [0; COUNT];
        for ((site, [from, to]), (name, replacement)) in
            sites.iter_mut().zip(&ROUTES).zip(replacements())
        {
            *site = symbols::ftrace_site(name)?;
            from.store(*site, Ordering::Relaxed);
            to.store(replacement as usize, Ordering::Relaxed);
        }
        let ops = c::ftrace_ops {
            func: Some(redirect),
            flags: c::WBPACE_FTRACE_FLAGS,
            ..Default::default()
        };
        let filter = Self(KBox::new(Opaque::new(ops), GFP_KERNEL)?);
        // SAFETY: The `ftrace_ops` is zeroed but for its handler and flags, and there are `COUNT` sites.
        to_result(unsafe {
            c::ftrace_set_filter_ips(filter.ops(), sites.as_mut_ptr(), COUNT as c_uint, 0, 0)
        })?;
        Ok(filter)
    }

    fn ops(&self) -> *mut c::ftrace_ops {
        Opaque::get(&self.0)
    }
}

impl Drop for Filter {
    fn drop(&mut self) {
        // SAFETY: The `ftrace_ops` is valid, and a `Tracer` unregisters it first.
        unsafe { c::ftrace_free_filter(self.ops()) };
    }
}

/// Blocks for ever. After `ftrace_kill()` the call sites cannot be restored, so the module must never be freed.
fn stay_for_good() -> ! {
    pr_err!("ftrace has failed, so the module has to stay until the next boot\n");
    loop {
        // SAFETY: This is the module's `init` or `exit`, which may sleep.
        unsafe { c::msleep(60_000) };
    }
}

/// A [`Filter`] that is registered.
pub(super) struct Tracer(Filter);

impl Tracer {
    pub(super) fn register() -> Result<Self> {
        let filter = Filter::new()?;
        // SAFETY: The `ftrace_ops` is complete, and stays in place until `drop` has unregistered it.
        to_result(unsafe { c::register_ftrace_function(filter.ops()) }).inspect_err(|error| {
            if *error == EBUSY {
                pr_err!(
                    "kernel.ftrace_enabled is 0, or something else redirects the same functions\n"
                );
            }
            // SAFETY: The `ftrace_ops` is valid, and ftrace no longer changes its flags.
            if unsafe { (*filter.ops()).flags } & c::WBPACE_FTRACE_ENABLED != 0 {
                stay_for_good();
            }
            // Other CPUs may have run the handler before the registration failed, and the kernel has not
            // waited for them.
            IS_LEAVING.store(true, Ordering::Relaxed);
            drop(LastExit);
        })?;
        Ok(Self(filter))
    }
}

impl Drop for Tracer {
    fn drop(&mut self) {
        // SAFETY: The `ftrace_ops` is registered. It is on the heap, so the kernel waits for the running handlers.
        if unsafe { c::unregister_ftrace_function(self.0.ops()) } != 0 {
            stay_for_good();
        }
        IS_LEAVING.store(true, Ordering::Relaxed);
    }
}
