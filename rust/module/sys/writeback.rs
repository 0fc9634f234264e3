// SPDX-License-Identifier: GPL-2.0

//! One memory cgroup's writeback on one device.
//!
//! C header: `include/linux/backing-dev-defs.h`

use super::raw::{c, read_once};
use kernel::prelude::*;
use kernel::types::Opaque;
use wbpace_policy::{Counters, Memory, Pages, Rate, Tick};

/// A `struct bdi_writeback`.
///
/// # Invariants
///
/// While it is borrowed, `wb_exit()` has not run on it, and it holds its bdi and its cgroups.
#[repr(transparent)]
pub(crate) struct Writeback(Opaque<c::bdi_writeback>);

impl Writeback {
    /// # Safety
    ///
    /// The invariant holds during `'a`: through a reference, or because the caller is its flusher or
    /// writes an inode of it.
    pub(super) unsafe fn from_raw<'a>(wb: *mut c::bdi_writeback) -> &'a Self {
        // SAFETY: By the contract, and the type is transparent.
        unsafe { &*wb.cast() }
    }

    pub(super) fn as_raw(&self) -> *mut c::bdi_writeback {
        self.0.get()
    }

    /// The address of the `bdi_writeback`, which a later one may reuse.
    pub(crate) fn key(&self) -> usize {
        self.as_raw() as usize
    }

    /// Runs `action` with a reference held, so that the release cannot begin. Returns `None` if the last one is gone.
    pub(crate) fn while_alive<T>(&self, action: impl FnOnce() -> Option<T>) -> Option<T> {
        // SAFETY: By the invariant.
        if !unsafe { c::wbpace_wb_tryget(self.as_raw()) } {
            return None;
        }
        let result = action();
        // SAFETY: The reference was taken above.
        unsafe { c::wbpace_wb_put(self.as_raw()) };
        result
    }

    fn read(
        &self,
        stat: unsafe extern "C" fn(*mut c::bdi_writeback, c::wb_stat_item) -> i64,
    ) -> Counters {
        // SAFETY: By the invariant the counters exist. `stat` is one of the two readers of `glue.h`.
        let pages = |item| Pages(unsafe { stat(self.as_raw(), item) } as u64);
        Counters {
            dirty: pages(c::wb_stat_item_WB_RECLAIMABLE),
            writeback: pages(c::wb_stat_item_WB_WRITEBACK),
            dirtied: pages(c::wb_stat_item_WB_DIRTIED),
            written: pages(c::wb_stat_item_WB_WRITTEN),
            // SAFETY: By the invariant.
            flushing: unsafe { c::wbpace_writeback_in_progress(self.as_raw()) },
        }
    }

    /// Whether it has any dirty inode, and whether it has any with pages under writeback. A time stamp that `lazytime`
    /// keeps back does not count.
    pub(crate) fn activity(&self) -> [bool; 2] {
        // SAFETY: By the invariant.
        unsafe {
            [
                c::wbpace_wb_has_dirty_io(self.as_raw()),
                c::wbpace_wb_has_writeback_inodes(self.as_raw()),
            ]
        }
    }

    /// The counters, summed over all CPUs.
    pub(crate) fn exact_counters(&self) -> Counters {
        self.read(c::wbpace_wb_stat_sum)
    }

    /// Returns the counters, precise enough to enforce `limit`. As in `wb_dirty_limits()`, they are summed over all
    /// CPUs only if `limit` is below twice `wb_stat_error()`.
    pub(crate) fn counters(&self, limit: Pages) -> Counters {
        // SAFETY: The call has no preconditions.
        let error = Pages(unsafe { c::wbpace_wb_stat_error() } as u64);
        if limit < error.scaled(2, 1) {
            return self.exact_counters();
        }
        let rough = self.read(c::wbpace_wb_stat);
        let [is_dirty, is_in_flight] = self.activity();
        // The per-CPU error must not make an idle device look busy or dead. A count above the error is kept even so,
        // because pages that await an NFS COMMIT count as under writeback while their inodes do not.
        let unless_idle = |pages: Pages, is_busy: bool| match pages {
            _ if is_busy || pages > error => pages,
            _ => Pages::ZERO,
        };
        Counters {
            dirty: unless_idle(rough.dirty, is_dirty),
            writeback: unless_idle(rough.writeback, is_in_flight),
            ..rough
        }
    }

    /// Like [`Self::counters`], but also sums a backlog that is small enough to hide in the per-CPU error. A user who
    /// waits to unplug the device has to see the backlog down to the last page.
    pub(crate) fn counters_to_show(&self, limit: Pages) -> Counters {
        let counters = self.counters(limit);
        if self.activity().contains(&true) && counters.backlog() < limit {
            self.counters(counters.backlog())
        } else {
            counters
        }
    }

    /// Returns the page counts of its memory cgroup. `fresh` first flushes the statistics if they can be off by more
    /// than 64 pages for each CPU, which can sleep.
    pub(crate) fn cgroup_memory(&self, machine: Memory, fresh: bool) -> Memory {
        let (mut file, mut headroom, mut dirty, mut writeback) = (0, 0, 0, 0);
        // SAFETY: By the invariant it holds its memory cgroup, and the four results are valid for writes.
        unsafe {
            if fresh {
                c::wbpace_mem_cgroup_flush_stats(c::wbpace_wb_memcg(self.as_raw()));
            }
            c::wbpace_mem_cgroup_wb_stats(
                self.as_raw(),
                &mut file,
                &mut headroom,
                &mut dirty,
                &mut writeback,
            );
        }
        let [file, headroom, dirty, writeback] =
            [file, headroom, dirty, writeback].map(|count| Pages(count as u64));
        Memory::of_cgroup(machine, file, headroom, dirty, writeback)
    }

    /// Wakes its flusher. Does not sleep.
    pub(crate) fn start_background_writeback(&self) {
        // SAFETY: By the invariant. The call does nothing once the flusher is shut down.
        unsafe { c::wbpace_wb_start_background_writeback(self.as_raw()) };
    }

    /// Starts writeback of pages that its cgroup dirtied in other cgroups' inodes.
    pub(crate) fn flush_foreign(&self) {
        // SAFETY: By the invariant it holds its memory cgroup.
        unsafe { c::wbpace_mem_cgroup_flush_foreign(self.as_raw()) };
    }

    /// See [`Self::set_exceeded`].
    pub(crate) fn is_exceeded(&self) -> bool {
        // SAFETY: By the invariant.
        unsafe { read_once(&raw const (*self.as_raw()).dirty_exceeded) != 0 }
    }

    /// Sets `dirty_exceeded`, with which the kernel has every writer call the throttle after a few pages.
    pub(crate) fn set_exceeded(&self, exceeded: bool) {
        // SAFETY: By the invariant. Every writer stores to this word without a lock. It is tested
        // first, so that its cache line stays shared.
        unsafe {
            let flag = &raw mut (*self.as_raw()).dirty_exceeded;
            if read_once(flag) != exceeded.into() {
                flag.write_volatile(exceeded.into());
            }
        }
    }

    /// Stores a tick's results in the kernel's fields, for the flusher and so that the stock code can take over at any
    /// time.
    pub(crate) fn publish(&self, tick: &Tick) {
        // The stock code divides by these, and cuts them to 32 bits.
        let field = |rate: Rate| rate.pages_per_sec().clamp(1, i32::MAX as u64) as c_ulong;
        let (wb, bandwidth) = (self.as_raw(), field(tick.bandwidth));
        // The stock code subtracts the stamps from the approximate counters, so the stamps must not be ahead of those.
        let counters = self.read(c::wbpace_wb_stat);
        // SAFETY: By the invariant. `list_lock` guards these fields, and whether the bandwidth is a part
        // of the bdi's sum. No caller of the replaced functions holds it. Readers take no lock, so the
        // stores are volatile.
        unsafe {
            c::spin_lock(&raw mut (*wb).list_lock);
            // `avg_write_bandwidth` sets the flusher's chunk size, so it is replaced only by a measured value.
            let mean = tick.sustained.map_or((*wb).avg_write_bandwidth, field);
            if c::wbpace_wb_has_dirty_io(wb) {
                let change = mean.wrapping_sub((*wb).avg_write_bandwidth) as c_long;
                c::wbpace_atomic_long_add(change, &raw mut (*(*wb).bdi).tot_write_bandwidth);
            }
            for (place, value) in [
                (&raw mut (*wb).write_bandwidth, bandwidth),
                (&raw mut (*wb).avg_write_bandwidth, mean),
                (&raw mut (*wb).dirty_ratelimit, field(tick.dirty_ratelimit)),
                (
                    &raw mut (*wb).balanced_dirty_ratelimit,
                    field(tick.balanced),
                ),
                (&raw mut (*wb).dirtied_stamp, counters.dirtied.0 as c_ulong),
                (&raw mut (*wb).written_stamp, counters.written.0 as c_ulong),
                (&raw mut (*wb).bw_time_stamp, c::wbpace_jiffies()),
            ] {
                place.write_volatile(value);
            }
            c::spin_unlock(&raw mut (*wb).list_lock);
        }
    }
}
