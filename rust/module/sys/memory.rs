// SPDX-License-Identifier: GPL-2.0

//! The machine's page counts, the sysctls, and writeback domains.
//!
//! C header: `include/linux/writeback.h`

use super::raw::{c, read_once};
use super::task::{from_jiffies, jiffies};
use super::{symbols, Writeback};
use core::marker::PhantomData;
use kernel::prelude::*;
use wbpace_policy::{Fraction, Memory, Nanos, Pages, Setting, Sysctls};

/// The page counts of the machine.
pub(crate) fn machine_memory() -> Memory {
    // SAFETY: Each item is a valid one.
    let node = |item| Pages(unsafe { c::wbpace_node_pages(item) } as u64);
    // SAFETY: The item is a valid one, and the symbol is a variable of the kernel.
    let (free, reserved) = unsafe {
        (
            c::wbpace_zone_pages(c::zone_stat_item_NR_FREE_PAGES),
            read_once(symbols::RESERVED_PAGES.get()),
        )
    };
    let cache =
        node(c::node_stat_item_NR_INACTIVE_FILE).plus(node(c::node_stat_item_NR_ACTIVE_FILE));
    Memory {
        available: Pages(free.saturating_sub(reserved) as u64).plus(cache),
        dirty: node(c::node_stat_item_NR_FILE_DIRTY),
        writeback: node(c::node_stat_item_NR_WRITEBACK),
    }
}

/// The present values of `vm.dirty_*`.
pub(crate) fn sysctls() -> Sysctls {
    let setting = |bytes: &symbols::Symbol<c_ulong>, percent: &symbols::Symbol<c_int>| {
        // SAFETY: Both are variables of the kernel.
        let (bytes, percent) = unsafe { (read_once(bytes.get()), read_once(percent.get())) };
        Setting {
            bytes: bytes as u64,
            percent: percent.try_into().unwrap_or(0),
        }
    };
    Sysctls {
        dirty: setting(&symbols::DIRTY_BYTES, &symbols::DIRTY_RATIO),
        background: setting(&symbols::BACKGROUND_BYTES, &symbols::BACKGROUND_RATIO),
    }
}

/// `vm.dirty_expire_centisecs`.
pub(crate) fn expiry() -> Nanos {
    // SAFETY: The symbol is a static kernel variable.
    let centisecs = unsafe { read_once(symbols::EXPIRE_CENTISECS.get()) };
    Nanos::from_millis(u64::from(centisecs).saturating_mul(10))
}

/// A `struct wb_domain`, together with one `bdi_writeback`'s completions in it.
///
/// # Invariants
///
/// Both pointers are valid during `'a`, and `completions` counts in `domain`.
pub(crate) struct WbDomain<'a> {
    domain: *mut c::wb_domain,
    completions: *mut c::fprop_local_percpu,
    wb: PhantomData<&'a Writeback>,
}

impl<'a> WbDomain<'a> {
    /// The domain of the machine.
    pub(crate) fn global(wb: &'a Writeback) -> Self {
        Self {
            domain: symbols::GLOBAL_DOMAIN.get(),
            // SAFETY: `wb` is valid.
            completions: unsafe { &raw mut (*wb.as_raw()).completions },
            wb: PhantomData,
        }
    }

    /// The domain of the memory cgroup. The root cgroup has none.
    pub(crate) fn of_cgroup(wb: &'a Writeback) -> Option<Self> {
        if wb.is_root() {
            return None;
        }
        // SAFETY: `wb` is valid and holds its memory cgroup, of which the domain is a part.
        let (domain, completions) = unsafe {
            (
                c::wbpace_mem_cgroup_wb_domain(wb.as_raw()),
                &raw mut (*wb.as_raw()).memcg_completions,
            )
        };
        (!domain.is_null()).then_some(Self {
            domain,
            completions,
            wb: PhantomData,
        })
    }

    /// The part of the domain's recent completions that the `bdi_writeback` made.
    pub(crate) fn completions(&self) -> Fraction {
        let (mut part, mut whole) = (0, 0);
        // SAFETY: By the invariant, and the results are valid for writes.
        unsafe {
            c::wbpace_fprop_fraction_percpu(
                &raw mut (*self.domain).completions,
                self.completions,
                &mut part,
                &mut whole,
            )
        };
        Fraction::new(part as u64, whole as u64)
    }

    /// The domain's `dirty_limit`, which follows the dirty threshold with smoothing.
    pub(crate) fn dirty_limit(&self) -> Pages {
        // SAFETY: By the invariant.
        Pages(unsafe { read_once(&raw const (*self.domain).dirty_limit) } as u64)
    }

    /// Sets `dirty_limit` to `next(elapsed)`, unless the time elapsed since its last update is below `interval`.
    pub(crate) fn update_dirty_limit(&self, interval: Nanos, next: impl FnOnce(Nanos) -> Pages) {
        let domain = self.domain;
        // SAFETY: By the invariant. The domain's lock guards both fields, and is only taken in process
        // context. Readers take no lock, so the stores are volatile.
        unsafe {
            c::spin_lock(&raw mut (*domain).lock);
            let now = jiffies();
            let elapsed = from_jiffies(now.wrapping_sub((*domain).dirty_limit_tstamp));
            if elapsed >= interval {
                // The stock code divides by the limit in 32 bits.
                let limit = next(elapsed).0.min(u32::MAX.into());
                (&raw mut (*domain).dirty_limit).write_volatile(limit as c_ulong);
                (&raw mut (*domain).dirty_limit_tstamp).write_volatile(now);
            }
            c::spin_unlock(&raw mut (*domain).lock);
        }
    }
}
