// SPDX-License-Identifier: GPL-2.0

//! The flusher's lists of dirty inodes.
//!
//! `wb_writeback()` writes the inodes on `b_io`, and refills that list only when it is empty. By filling `b_io`
//! first, the module chooses which inodes are written, and the kernel still does the writing.
//!
//! C header: `include/linux/backing-dev-defs.h`

use super::raw::c;
use super::{Dirtier, Inode, Writeback};
use core::mem::offset_of;
use wbpace_policy::{Choice, DirtyList, Nanos};

/// The flusher of a `bdi_writeback`, between two batches.
///
/// # Invariants
///
/// The value exists only in the flusher task, which holds neither `list_lock` nor an `i_lock`, and may sleep.
pub(crate) struct Flusher<'a>(&'a Writeback);

impl<'a> Flusher<'a> {
    /// # Safety
    ///
    /// The invariant holds.
    pub(super) unsafe fn new(wb: &'a Writeback) -> Self {
        Self(wb)
    }

    pub(crate) fn wb(&self) -> &'a Writeback {
        self.0
    }

    /// Whether a `WB_start_*` bit is set: reclaim or another caller has requested writeback without queueing a work
    /// item.
    pub(crate) fn has_request(&self) -> bool {
        // SAFETY: `wb` is valid.
        unsafe { c::wbpace_wb_has_request(self.0.as_raw()) }
    }

    /// Sleeps until `deadline` and returns true. Returns false at once if other writeback work, the shutdown of the
    /// `bdi_writeback` or the module's exit is waiting for the flusher.
    pub(crate) fn sleep_until(&self, deadline: Nanos) -> bool {
        let task = Dirtier::current();
        // SAFETY: `wb` is valid. `wb_writeback()` tests the list without its lock too.
        let has_work = unsafe { c::wbpace_wb_has_work(self.0.as_raw()) };
        let is_wanted = has_work || self.has_request() || task.is_recalled();
        // SAFETY: `wb` is valid. `wb_shutdown()` clears the bit, and then waits for the flusher.
        let may_sleep = !is_wanted && unsafe { c::wbpace_wb_is_registered(self.0.as_raw()) };
        if may_sleep {
            task.sleep_until(deadline);
        }
        may_sleep
    }

    /// Visits the inodes of `list` under its spinlock. `choose` must not sleep, or walk again.
    /// Returns whether the end was reached.
    pub(crate) fn walk(&self, list: DirtyList, choose: impl FnMut(&Inode) -> Choice) -> bool {
        self.0.walk(list, choose)
    }
}

impl Writeback {
    /// Whether `test` holds for any inode on the dirty lists. `test` runs under `list_lock`, so it must not sleep
    /// or walk the lists again. Call this only in process context.
    pub(crate) fn any_listed_inode(&self, mut test: impl FnMut(&Inode) -> bool) -> bool {
        let mut choose = |inode: &Inode| match test(inode) {
            true => Choice::Stop,
            false => Choice::Leave,
        };
        let lists = [DirtyList::Waiting, DirtyList::Unfinished, DirtyList::Queued];
        lists.into_iter().any(|list| !self.walk(list, &mut choose))
    }

    /// Visits the inodes of `list`. `choose` may return `Choice::Queue` only in the flusher.
    fn walk(&self, list: DirtyList, mut choose: impl FnMut(&Inode) -> Choice) -> bool {
        let wb = self.as_raw();
        // SAFETY: `wb` is valid.
        let (lock, queue, head) = unsafe {
            let head = match list {
                DirtyList::Queued => &raw mut (*wb).b_io,
                DirtyList::Unfinished => &raw mut (*wb).b_more_io,
                DirtyList::Waiting => &raw mut (*wb).b_dirty,
            };
            (&raw mut (*wb).list_lock, &raw mut (*wb).b_io, head)
        };
        // SAFETY: Called only with the lock held, on the head or a node of the list.
        let after = |node: *mut c::list_head| unsafe {
            match list {
                DirtyList::Unfinished => (*node).next,
                _ => (*node).prev,
            }
        };
        // SAFETY: `wb` is valid. The lock is only taken in process context.
        unsafe { c::spin_lock(lock) };
        let mut node = after(head);
        while node != head {
            let following = after(node);
            let inode: *mut c::inode = node
                .wrapping_byte_sub(offset_of!(c::inode, i_io_list))
                .cast();
            // SAFETY: These lists link inodes by that field. Eviction takes an inode off them, under
            // the lock, before it is destroyed.
            match choose(unsafe { Inode::from_raw(inode) }) {
                Choice::Stop => break,
                // SAFETY: `i_lock` nests inside `list_lock`. `queue_io()` does the same: an inode on `b_io` has
                // `I_SYNC_QUEUED`, and all three lists count as the `wb`'s dirty I/O.
                Choice::Queue if list != DirtyList::Queued => unsafe {
                    c::spin_lock(&raw mut (*inode).i_lock);
                    c::wbpace_list_move(node, queue);
                    c::wbpace_inode_set_queued(inode);
                    c::spin_unlock(&raw mut (*inode).i_lock);
                },
                _ => {}
            }
            node = following;
        }
        // SAFETY: The lock was taken above.
        unsafe { c::spin_unlock(lock) };
        node == head
    }
}
