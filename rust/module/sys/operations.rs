// SPDX-License-Identifier: GPL-2.0

//! What the user of this library implements.

use super::{Bdi, Dirtier, Flusher, Listing, Value, Writeback};
use kernel::prelude::*;
use wbpace_policy::{Hardware, Pages, Portion};

/// One of a bdi's two stock limits.
#[derive(Clone, Copy)]
pub(crate) enum Side {
    Min,
    Max,
}

/// Called from the moment that a [`super::Registration`] is made until it is dropped, on any CPU.
/// A method may sleep unless it says otherwise. One that returns `None` leaves the call to the stock code.
pub(crate) trait Operations: Sync {
    /// Replaces `balance_dirty_pages()`. Unless it `may_sleep`, it must not.
    fn balance(
        &self,
        wb: &Writeback,
        task: &Dirtier,
        pages: Pages,
        may_sleep: bool,
    ) -> Option<Result>;

    /// A task is on its way back to user space or to a guest, and holds no file. This is called at least when it has
    /// asked for that.
    fn resume(&self, task: &Dirtier);

    /// Replaces `__wb_update_bandwidth()`.
    fn update_bandwidth(&self, wb: &Writeback) -> Option<()>;

    /// Replaces `wb_over_bg_thresh()`.
    fn wants_flush(&self, flusher: &Flusher<'_>) -> Option<bool>;

    /// Runs in a work item some seconds after a line was taken, and again as long as it returns true.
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

    /// A bdi is in sysfs. It gets its files if this succeeds.
    fn add_device(&self, bdi: &Bdi, hardware: Hardware) -> Result;

    /// A bdi is leaving. Returns whether it had been added.
    fn remove_device(&self, bdi: &Bdi) -> bool;

    /// The cgroup's `bdi_writeback` with this [`Writeback::key`] is being released.
    fn forget_writeback(&self, key: usize);

    /// Reads one of a bdi's files.
    fn show(&self, bdi: &Bdi, name: &[u8]) -> Result<Value>;

    /// Writes one.
    fn store(&self, bdi: &Bdi, name: &[u8], text: &[u8]) -> Result;

    /// Reads the proc file.
    fn list(&self, listing: &mut Listing);

    /// Takes a line that an administrator has written to it.
    fn take_line(&self, line: &[u8]) -> Result;
}
