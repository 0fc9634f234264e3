// SPDX-License-Identifier: GPL-2.0

//! The callbacks that the layers above `sys` implement.

use super::{Bdi, Dirtier, Flusher, Listing, Value, Writeback};
use kernel::prelude::*;
use wbpace_policy::{Hardware, Pages, Portion};

/// Selects a bdi's minimum or maximum share of the dirty limit.
#[derive(Clone, Copy)]
pub(crate) enum Side {
    Min,
    Max,
}

/// These methods can be called on any CPU for as long as the [`super::Registration`] exists. A method may sleep
/// unless it says otherwise. One that returns `None` leaves the call to the stock code.
pub(crate) trait Operations: Sync {
    /// Replaces `balance_dirty_pages()`. Must not sleep unless `may_sleep` is set.
    fn balance(
        &self,
        wb: &Writeback,
        task: &Dirtier,
        pages: Pages,
        may_sleep: bool,
    ) -> Option<Result>;

    /// The task is returning to user space or to a guest, and holds no file locks. This is called whenever the task
    /// has requested it, and possibly at other times.
    fn resume(&self, task: &Dirtier);

    /// Replaces `__wb_update_bandwidth()`.
    fn update_bandwidth(&self, wb: &Writeback) -> Option<()>;

    /// Replaces `wb_over_bg_thresh()`.
    fn wants_flush(&self, flusher: &Flusher<'_>) -> Option<bool>;

    /// Runs in a work item two seconds after a write to the proc file, and again as long as it returns true.
    fn tidy(&self) -> bool;

    /// Runs in a work item after [`super::request_work`] or [`super::request_work_after`].
    fn do_work(&self);

    /// Runs in a work item one tick after [`super::request_finishing`], and again as long as it returns true. It
    /// must not wait for any device, since suspending and unloading wait for it.
    fn finish(&self) -> bool;

    /// Replaces `bdi_get_min_bytes()` and `bdi_get_max_bytes()`.
    fn knob_bytes(&self, bdi: &Bdi, side: Side) -> u64;

    /// Replaces the six functions that set a bdi's minimum and maximum.
    fn set_knob(&self, bdi: &Bdi, side: Side, value: Portion) -> Result;

    /// A bdi has appeared in sysfs. It gets the module's attributes if this succeeds.
    fn add_device(&self, bdi: &Bdi, hardware: Hardware) -> Result;

    /// A bdi is being removed, or the module unloaded. Returns whether the bdi had been added.
    fn remove_device(&self, bdi: &Bdi) -> bool;

    /// The cgroup's `bdi_writeback` with this [`Writeback::key`] is being released.
    fn forget_writeback(&self, key: usize);

    /// Reads one of a bdi's files.
    fn show(&self, bdi: &Bdi, name: &[u8]) -> Result<Value>;

    /// Writes one of a bdi's files.
    fn store(&self, bdi: &Bdi, name: &[u8], text: &[u8]) -> Result;

    /// Reads the proc file.
    fn list(&self, listing: &mut Listing);

    /// Handles a line that an administrator has written to the proc file.
    fn take_line(&self, line: &[u8]) -> Result;
}
