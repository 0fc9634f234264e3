// SPDX-License-Identifier: GPL-2.0

//! The memory cgroup that confines a task.
//!
//! C header: `include/linux/memcontrol.h`

use super::raw::c;
use super::Dirtier;
use kernel::prelude::*;
use kernel::sync::rcu;
use wbpace_policy::{Memory, Pages};

/// A memory cgroup with `memory.max` or `memory.high`.
///
/// # Invariants
///
/// It owns a reference to `memcg`.
pub(crate) struct Container {
    memcg: *mut c::mem_cgroup,
    headroom: Pages,
}

impl Dirtier {
    /// Returns the task's memory cgroup or ancestor with the least headroom, if that headroom is below `ample`.
    pub(crate) fn container(&self, ample: Pages) -> Option<Container> {
        let _rcu = rcu::read_lock();
        let mut tightest = None;
        // SAFETY: The call only needs the RCU lock, which is held.
        let mut memcg = unsafe { c::wbpace_current_memcg() };
        while !memcg.is_null() {
            // SAFETY: The RCU lock keeps a task's cgroup from being freed, and that holds its parent.
            let (ceiling, used, parent) = unsafe {
                (
                    c::wbpace_memcg_max(memcg).min(c::wbpace_memcg_high(memcg)),
                    c::wbpace_memcg_used(memcg),
                    c::wbpace_memcg_parent(memcg),
                )
            };
            let headroom = Pages(ceiling.saturating_sub(used) as u64);
            if headroom < tightest.map_or(ample, |(_, least)| least) {
                tightest = Some((memcg, headroom));
            }
            memcg = parent;
        }
        let (memcg, headroom) = tightest?;
        // SAFETY: As above.
        unsafe { c::wbpace_memcg_tryget(memcg) }.then(|| Container { memcg, headroom })
    }
}

impl Container {
    /// A number that no other memory cgroup has had.
    pub(crate) fn serial(&self) -> u64 {
        // SAFETY: By the invariant. The field never changes.
        unsafe { (*c::wbpace_memcg_css(self.memcg)).serial_nr }
    }

    /// Returns the page counts of the subtree. `fresh` first flushes the statistics if they can be off by
    /// more than 64 pages for each CPU, which can sleep.
    pub(crate) fn memory(&self, machine: Memory, fresh: bool) -> Memory {
        if fresh {
            // SAFETY: By the invariant.
            unsafe { c::wbpace_mem_cgroup_flush_stats(self.memcg) };
        }
        let count = |item| {
            // SAFETY: By the invariant, and memory cgroups count each of the items below.
            Pages(unsafe { c::wbpace_memcg_page_state(self.memcg, item as c_int) } as u64)
        };
        Memory::of_cgroup(
            machine,
            count(c::node_stat_item_NR_INACTIVE_FILE).plus(count(c::node_stat_item_NR_ACTIVE_FILE)),
            self.headroom,
            count(c::node_stat_item_NR_FILE_DIRTY),
            count(c::node_stat_item_NR_WRITEBACK),
        )
    }
}

impl Drop for Container {
    fn drop(&mut self) {
        // SAFETY: By the invariant. The release is deferred to a workqueue, so the call does not sleep.
        unsafe { c::wbpace_memcg_put(self.memcg) };
    }
}
