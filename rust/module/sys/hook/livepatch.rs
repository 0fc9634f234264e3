// SPDX-License-Identifier: GPL-2.0

//! Redirects calls with a livepatch, which the operator switches off before `rmmod`.
//!
//! C header: `include/linux/livepatch.h`

use super::replacements::{replacements, COUNT};
use crate::sys::raw::{c, read_once};
use crate::sys::{symbols, Dirtier};
use core::ptr::null_mut;
use core::sync::atomic::{AtomicPtr, Ordering};
use kernel::error::to_result;
use kernel::prelude::*;
use kernel::types::Opaque;

static PATCH: AtomicPtr<c::klp_patch> = AtomicPtr::new(null_mut());

/// Whether a livepatch transition is waiting for this task, to the stock code or to a cumulative patch.
/// This polls, because the kernel runs no callback when it reverses an unfinished transition.
pub(super) fn recalls(_: &Dirtier) -> bool {
    let patch = PATCH.load(Ordering::Acquire);
    // SAFETY: A `Dirtier` exists only inside a replacement, so the patch is published and in use.
    unsafe { !read_once(&raw const (*patch).enabled) || c::wbpace_patch_pending() }
}

/// The livepatch's descriptors. Both arrays end in a zeroed entry.
#[derive(Default)]
struct Tables {
    patch: c::klp_patch,
    objects: [c::klp_object; 2],
    functions: [c::klp_func; COUNT + 1],
}

/// The patch. The kernel holds the module for as long as it uses the tables, so by the time this is
/// dropped there is nothing to unregister.
pub(super) struct Livepatch {
    _tables: KBox<Opaque<Tables>>,
}

impl Livepatch {
    pub(super) fn enable(module: &'static ThisModule) -> Result<Self> {
        let boxed = KBox::new(Opaque::new(Tables::default()), GFP_KERNEL)?;
        // SAFETY: The tables are initialised, and nobody else has a pointer to them yet.
        let tables = unsafe { &mut *Opaque::get(&boxed) };
        for (function, (name, replacement)) in tables.functions.iter_mut().zip(replacements()) {
            symbols::lookup(name)?;
            function.old_name = name.as_char_ptr();
            function.new_func = replacement;
        }
        let [vmlinux, _] = &mut tables.objects;
        vmlinux.funcs = tables.functions.as_mut_ptr();
        tables.patch.mod_ = module.as_ptr();
        tables.patch.objs = tables.objects.as_mut_ptr();
        PATCH.store(&raw mut tables.patch, Ordering::Release);
        // SAFETY: The tables are complete and stay in their box until the module goes. Each replacement
        // has the type of the function that it replaces: see `glue.c` and `scripts/check-prototypes`.
        to_result(unsafe { c::klp_enable_patch(&raw mut tables.patch) })?;
        Ok(Self { _tables: boxed })
    }
}
