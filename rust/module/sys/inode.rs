// SPDX-License-Identifier: GPL-2.0

//! An inode and its page cache.
//!
//! C headers: `include/linux/fs.h`, `include/linux/pagemap.h`

use super::raw::{c, read_once};
use super::task::{from_jiffies, jiffies};
use kernel::prelude::*;
use kernel::types::Opaque;
use wbpace_policy::{Contention, InodeKind, Nanos, Pages};

/// A `struct inode`.
///
/// # Invariants
///
/// It is initialised, and is not destroyed while it is borrowed.
#[repr(transparent)]
pub(crate) struct Inode(Opaque<c::inode>);

impl Inode {
    /// # Safety
    ///
    /// The invariant holds during `'a`.
    pub(super) unsafe fn from_raw<'a>(inode: *mut c::inode) -> &'a Self {
        // SAFETY: By the contract, and the type is transparent.
        unsafe { &*inode.cast() }
    }

    /// Returns `i_data`. `i_mapping` can point into another inode, to which nothing here holds a reference.
    fn data(&self) -> *mut c::address_space {
        // SAFETY: By the invariant.
        unsafe { &raw mut (*self.0.get()).i_data }
    }

    /// Returns the inode's address, and its number combined with its generation. The generation is needed because a
    /// new file often reuses both the address and the number of a deleted one.
    pub(crate) fn key(&self) -> [u64; 2] {
        let inode = self.0.get();
        // SAFETY: By the invariant.
        let (number, generation) = unsafe {
            (
                read_once(&raw const (*inode).i_ino),
                read_once(&raw const (*inode).i_generation),
            )
        };
        #[allow(clippy::unnecessary_cast)] // The type of `i_ino` differs between kernels.
        let number = number as u64;
        [inode as u64, number ^ (u64::from(generation) << 32)]
    }

    pub(crate) fn kind(&self) -> InodeKind {
        // SAFETY: By the invariant.
        let mode = unsafe { read_once(&raw const (*self.0.get()).i_mode) };
        match u32::from(mode) & c::S_IFMT {
            c::S_IFREG => InodeKind::File,
            c::S_IFBLK => InodeKind::Device,
            _ => InodeKind::Metadata,
        }
    }

    /// Returns who is waiting for a write to this inode to end.
    pub(crate) fn contention(&self) -> Contention {
        // SAFETY: By the invariant, and an inode's superblock outlives it. Neither call takes a lock.
        unsafe {
            // At these two levels `freeze_super()` waits for writers. At later levels none are left.
            let level = c::wbpace_inode_freeze_level(self.0.get()) as usize;
            if matches!(level, c::WBPACE_FREEZE_WRITE | c::WBPACE_FREEZE_PAGEFAULT) {
                Contention::Freezer
            } else if c::wbpace_inode_is_contended(self.0.get()) {
                Contention::Task
            } else {
                Contention::None
            }
        }
    }

    pub(crate) fn has_name(&self) -> bool {
        // SAFETY: By the invariant.
        unsafe { c::wbpace_inode_links(self.0.get()) != 0 }
    }

    /// Whether the file has a shared mapping that can be written.
    pub(crate) fn is_mapped(&self) -> bool {
        // SAFETY: By the invariant.
        unsafe { c::wbpace_mapping_writably_mapped(self.data()) }
    }

    /// Its pages in the cache, clean or not.
    pub(crate) fn cached(&self) -> Pages {
        // SAFETY: By the invariant.
        Pages(unsafe { read_once(&raw const (*self.data()).nrpages) } as u64)
    }

    pub(crate) fn has_dirty_pages(&self) -> bool {
        // SAFETY: By the invariant.
        unsafe { c::wbpace_mapping_tagged_dirty(self.data()) }
    }

    /// Whether the inode itself is dirty, or is just being written.
    pub(crate) fn is_unwritten(&self) -> bool {
        // SAFETY: By the invariant.
        unsafe { c::wbpace_inode_is_unwritten(self.0.get()) }
    }

    pub(crate) fn has_pages_in_flight(&self) -> bool {
        // SAFETY: By the invariant.
        unsafe { c::wbpace_mapping_tagged_writeback(self.data()) }
    }

    /// The time since the inode's `dirtied_when`.
    pub(crate) fn dirty_for(&self) -> Nanos {
        // SAFETY: By the invariant.
        let since = unsafe { read_once(&raw const (*self.0.get()).dirtied_when) };
        from_jiffies(jiffies().wrapping_sub(since))
    }

    fn entry(&self, index: u64) -> *mut c_void {
        // SAFETY: By the invariant. The call takes only the RCU lock, and the entry that it returns is never
        // dereferenced.
        unsafe { c::xa_load(&raw mut (*self.data()).i_pages, index as c_ulong) }
    }

    /// Whether the page at `index` is cached.
    pub(crate) fn has_page(&self, index: u64) -> bool {
        let entry = self.entry(index);
        // SAFETY: The call only tests a bit.
        !entry.is_null() && !unsafe { c::wbpace_xa_is_value(entry) }
    }

    /// Whether the page at `index` is cached, or has left a shadow entry when it was reclaimed.
    pub(crate) fn has_had_page(&self, index: u64) -> bool {
        !self.entry(index).is_null()
    }
}
