// SPDX-License-Identifier: GPL-2.0

//! Finds the functions and variables that the kernel does not export.
//!
//! [`resolve`] succeeds before anything else in `sys` runs. The other files rely on that when they
//! call an import of `glue.h` or follow a [`Symbol`].

use super::raw::c;
use core::ffi::CStr;
use core::marker::PhantomData;
use core::sync::atomic::{AtomicUsize, Ordering};
use kernel::prelude::*;

/// A variable of type `T` in the kernel's image.
pub(super) struct Symbol<T> {
    name: &'static CStr,
    address: AtomicUsize,
    kind: PhantomData<fn() -> T>,
}

impl<T> Symbol<T> {
    /// The variable, which is valid for as long as the kernel runs.
    pub(super) fn get(&self) -> *mut T {
        self.address.load(Ordering::Relaxed) as *mut T
    }

    fn resolve(&self) -> Result {
        self.address.store(lookup(self.name)?, Ordering::Relaxed);
        Ok(())
    }
}

macro_rules! variables {
    ($($rust:ident: $kind:ty = $name:literal,)*) => {
        $(pub(super) static $rust: Symbol<$kind> = Symbol {
            name: $name,
            address: AtomicUsize::new(0),
            kind: PhantomData,
        };)*

        fn resolve_variables() -> Result {
            $($rust.resolve()?;)*
            Ok(())
        }
    };
}

variables! {
    DIRTY_RATIO: c_int = c"vm_dirty_ratio",
    DIRTY_BYTES: c_ulong = c"vm_dirty_bytes",
    BACKGROUND_RATIO: c_int = c"dirty_background_ratio",
    BACKGROUND_BYTES: c_ulong = c"dirty_background_bytes",
    EXPIRE_CENTISECS: c_uint = c"dirty_expire_interval",
    RESERVED_PAGES: c_ulong = c"totalreserve_pages",
    GLOBAL_DOMAIN: c::wb_domain = c"global_wb_domain",
    BDI_CLASS: c::class = c"bdi_class",
    BLOCK_CLASS: c::class = c"block_class",
    BDI_LIST: c::list_head = c"bdi_list",
    BDI_LOCK: c::spinlock_t = c"bdi_lock",
    SUPER_BLOCKS: c::list_head = c"super_blocks",
    SB_LOCK: c::spinlock_t = c"sb_lock",
    CGROUP_MUTEX: c::mutex = c"cgroup_mutex",
    MIN_RATIO_SUM: c_uint = c"bdi_min_ratio",
    PAUSE_TRACEPOINT: c::tracepoint = c"__tracepoint_balance_dirty_pages",
    STATE_TRACEPOINT: c::tracepoint = c"__tracepoint_global_dirty_state",
    TICK_TRACEPOINT: c::tracepoint = c"__tracepoint_bdi_dirty_ratelimit",
    DIRTY_TRACEPOINT: c::tracepoint = c"__tracepoint_writeback_dirty_folio",
    TURN_TRACEPOINT: c::tracepoint = c"__tracepoint_writeback_single_inode_start",
    MARK_TRACEPOINT: c::tracepoint = c"__tracepoint_writeback_dirty_inode",
    ERROR_TRACEPOINT: c::tracepoint = c"__tracepoint_filemap_set_wb_err",
}

/// The imports of `glue.h`, each with the function that sets its jump target.
const FUNCTIONS: [(&CStr, unsafe extern "C" fn(c_ulong)); 19] = [
    (c"ftrace_location", c::wbpace_bind_ftrace_location),
    (c"bdi_get_by_id", c::wbpace_bind_bdi_get_by_id),
    (c"kernfs_get_active", c::wbpace_bind_kernfs_get_active),
    (c"kernfs_put_active", c::wbpace_bind_kernfs_put_active),
    (c"wb_update_bandwidth", c::wbpace_bind_wb_update_bandwidth),
    (c"wb_calc_thresh", c::wbpace_bind_wb_calc_thresh),
    (c"io_schedule_prepare", c::wbpace_bind_io_schedule_prepare),
    (c"io_schedule_finish", c::wbpace_bind_io_schedule_finish),
    (
        c"wb_start_background_writeback",
        c::wbpace_bind_wb_start_background_writeback,
    ),
    (
        c"fprop_fraction_percpu",
        c::wbpace_bind_fprop_fraction_percpu,
    ),
    (c"mem_cgroup_wb_domain", c::wbpace_bind_mem_cgroup_wb_domain),
    (c"mem_cgroup_wb_stats", c::wbpace_bind_mem_cgroup_wb_stats),
    (
        c"mem_cgroup_flush_foreign",
        c::wbpace_bind_mem_cgroup_flush_foreign,
    ),
    (
        c"mem_cgroup_flush_stats",
        c::wbpace_bind_mem_cgroup_flush_stats,
    ),
    super::compat::RSTAT_FLUSH,
    (
        c"__traceiter_global_dirty_state",
        c::wbpace_bind___traceiter_global_dirty_state,
    ),
    (c"memcg_page_state", c::wbpace_bind_memcg_page_state),
    (
        c"__traceiter_balance_dirty_pages",
        c::wbpace_bind___traceiter_balance_dirty_pages,
    ),
    (
        c"__traceiter_bdi_dirty_ratelimit",
        c::wbpace_bind___traceiter_bdi_dirty_ratelimit,
    ),
];

/// The replaced functions whose stock code is still called, each with the function that sets its jump target.
const ORIGINALS: [(&CStr, unsafe extern "C" fn(c_ulong)); 5] = [
    (
        c"balance_dirty_pages",
        c::wbpace_bind_stock_balance_dirty_pages,
    ),
    (
        c"wb_update_bandwidth",
        c::wbpace_bind_stock_bandwidth_wrapper,
    ),
    (c"wb_over_bg_thresh", c::wbpace_bind_stock_over_bg_thresh),
    (
        c"blkcg_maybe_throttle_current",
        c::wbpace_bind_stock_throttle_current,
    ),
    (
        c"cgwb_release_workfn",
        c::wbpace_bind_stock_release_writeback,
    ),
];

/// A kernel may lack this function, since the compiler can inline it into both callers.
const INNER_BANDWIDTH: (&CStr, unsafe extern "C" fn(c_ulong)) = (
    c"__wb_update_bandwidth",
    c::wbpace_bind_stock_update_bandwidth,
);

pub(super) fn has_inner_bandwidth() -> bool {
    find(INNER_BANDWIDTH.0).is_some()
}

/// Logs that the kernel lacks `what`, and returns the error with which the load fails.
pub(super) fn lacks(what: &CStr) -> Error {
    pr_err!("kernel lacks {}\n", what.to_str().unwrap_or("a symbol"));
    ENOENT
}

fn find(name: &CStr) -> Option<usize> {
    // SAFETY: `resolve` binds this function before any lookup, and `name` is a C string.
    let address = unsafe { c::wbpace_kallsyms_lookup_name(name.as_char_ptr()) };
    (address != 0).then_some(address)
}

/// The address of a symbol.
pub(super) fn lookup(name: &CStr) -> Result<usize> {
    find(name).ok_or_else(|| lacks(name))
}

/// Returns the address of the ftrace call site in the function `name`.
pub(super) fn ftrace_site(name: &CStr) -> Result<usize> {
    // SAFETY: `resolve` binds this function before it needs a site, and the function accepts any address.
    match unsafe { c::wbpace_ftrace_location(lookup(name)?) } {
        0 => Err(lacks(name)),
        site => Ok(site),
    }
}

/// Returns the address of the function `name`, by registering a disabled kprobe on it.
fn probe_address(name: &CStr) -> Result<usize> {
    let mut probe = c::kprobe {
        symbol_name: name.as_char_ptr(),
        flags: c::KPROBE_FLAG_DISABLED,
        ..Default::default()
    };
    // SAFETY: `probe` and its name stay in place until it is unregistered below.
    if unsafe { c::register_kprobe(&raw mut probe) } != 0 {
        return Err(lacks(name));
    }
    // If the function starts with `endbr64` or the nop that seals it, the probe sits just after that. A
    // direct call can enter there too.
    let address = probe.addr as usize;
    // SAFETY: The probe was registered above.
    unsafe { c::unregister_kprobe(&raw mut probe) };
    Ok(address)
}

/// Finds everything, or logs the first thing that is missing.
pub(super) fn resolve() -> Result {
    let address = probe_address(c"kallsyms_lookup_name")?;
    // SAFETY: `address` is the entry of the function, whose type `glue.c` asserts.
    unsafe { c::wbpace_bind_kallsyms_lookup_name(address) };
    for (name, bind) in FUNCTIONS {
        let address = lookup(name)?;
        // SAFETY: As above.
        unsafe { bind(address) };
    }
    let optional = has_inner_bandwidth().then_some(&INNER_BANDWIDTH);
    for (name, bind) in Iterator::chain(ORIGINALS.iter(), optional) {
        let site = ftrace_site(name)?;
        // SAFETY: The site comes before the function's prologue, so a direct call can enter behind it.
        // The type is that of the replacement, which is checked.
        unsafe { bind(site.wrapping_add(c::WBPACE_FTRACE_SITE)) };
    }
    resolve_variables()
}
