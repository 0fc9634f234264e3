// SPDX-License-Identifier: GPL-2.0

//! Cgroups of the unified hierarchy.
//!
//! C header: `include/linux/cgroup.h`

use super::raw::c;
use super::{compat, symbols};
use core::ffi::CStr;
use core::ops::Deref;
use core::ptr::null_mut;
use kernel::error::from_err_ptr;
use kernel::prelude::*;
use kernel::sync::rcu;
use kernel::types::Opaque;
use wbpace_policy::Pages;

/// A cgroup file whose `seq_show` uses only the `kn` of its `kernfs_open_file`, and takes no sleeping lock.
#[derive(Clone, Copy)]
pub(crate) enum ControlFile {
    IoWeight,
    IoMax,
}

impl ControlFile {
    fn name(self) -> &'static CStr {
        match self {
            Self::IoWeight => c"io.weight",
            Self::IoMax => c"io.max",
        }
    }
}

/// Fills `buffer` from a file, and returns the length.
///
/// # Safety
///
/// `node` is a [`ControlFile`] of a cgroup that has its controller during the call.
unsafe fn show(node: *mut c::kernfs_node, buffer: &mut [u8]) -> usize {
    buffer.fill(0);
    let mut open = c::kernfs_open_file {
        kn: node,
        ..Default::default()
    };
    let mut text = c::seq_file {
        buf: buffer.as_mut_ptr().cast(),
        size: buffer.len(),
        private: (&raw mut open).cast(),
        ..Default::default()
    };
    // SAFETY: By the contract. The `priv` of a cgroup's file is its `cftype`, and the method writes at most
    // `size` bytes.
    unsafe {
        if let Some(method) = (*(*node).priv_.cast::<c::cftype>()).seq_show {
            method(&raw mut text, null_mut());
        }
    }
    text.count
}

/// A `struct cgroup`.
///
/// # Invariants
///
/// Somebody holds a reference to it or to a descendant for as long as it is borrowed.
#[repr(transparent)]
pub(crate) struct Cgroup(Opaque<c::cgroup>);

impl Cgroup {
    /// Its address.
    pub(crate) fn key(&self) -> usize {
        self.0.get() as usize
    }

    /// The inode number of its directory.
    pub(crate) fn id(&self) -> u64 {
        // SAFETY: By the invariant.
        unsafe { c::wbpace_cgroup_id(self.0.get()) }
    }

    /// Whether its directory still exists.
    pub(crate) fn is_alive(&self) -> bool {
        // SAFETY: By the invariant.
        !unsafe { c::wbpace_cgroup_is_dead(self.0.get()) }
    }

    pub(crate) fn parent(&self) -> Option<&Self> {
        // SAFETY: By the invariant. A cgroup holds its parent, and the type is transparent.
        unsafe {
            c::wbpace_cgroup_parent(self.0.get())
                .cast::<Self>()
                .as_ref()
        }
    }

    /// Whether it has the memory or the I/O controller.
    pub(crate) fn is_controlled(&self) -> bool {
        // SAFETY: By the invariant. The pointers are only compared with null.
        unsafe { c::wbpace_cgroup_is_controlled(self.0.get()) }
    }

    /// Returns the text of one of the cgroup's files, cut to fit `buffer`, or nothing if the file is
    /// absent. Can sleep.
    ///
    /// The controllers keep their settings in private structures, so this calls the method that shows
    /// them to user space.
    pub(crate) fn read<'a>(&self, file: ControlFile, buffer: &'a mut [u8]) -> &'a [u8] {
        let lock = symbols::CGROUP_MUTEX.get();
        // SAFETY: By the invariant, and a cgroup holds its directory. A controller's files are removed,
        // and its state is taken from the cgroup, only under this mutex. So a file that is found has
        // both its `cftype` and its state until the mutex is released.
        let length = unsafe {
            c::mutex_lock(lock);
            let node = c::wbpace_cgroup_file(self.0.get(), file.name().as_char_ptr());
            // A child cgroup can have the name of a file that is absent.
            let is_file = !node.is_null() && c::wbpace_kernfs_is_file(node);
            let length = if is_file { show(node, buffer) } else { 0 };
            c::kernfs_put(node);
            c::mutex_unlock(lock);
            length
        };
        buffer.get(..length).unwrap_or_default()
    }

    /// Returns the subtree's pages that are dirty or under writeback, or `None` without the memory
    /// controller. `fresh` first forces an rstat flush, which can sleep. `mem_cgroup_flush_stats()` would
    /// not do: it tolerates an error of 64 pages for each CPU, which can exceed a `max_dirty` cap.
    pub(crate) fn backlog(&self, fresh: bool) -> Option<Pages> {
        let rcu = rcu::read_lock();
        // SAFETY: By the invariant, and the RCU lock keeps a controller's state from being freed.
        let memcg = unsafe { c::wbpace_cgroup_memcg(self.0.get()) };
        // SAFETY: As above.
        if memcg.is_null() || !unsafe { c::wbpace_memcg_tryget(memcg) } {
            return None;
        }
        drop(rcu);
        // SAFETY: The reference taken above is put at the end, and memory cgroups count both items.
        unsafe {
            if fresh {
                compat::flush_statistics(c::wbpace_memcg_css(memcg));
            }
            let dirty = c::wbpace_memcg_page_state(memcg, c::node_stat_item_NR_FILE_DIRTY as c_int);
            let writeback =
                c::wbpace_memcg_page_state(memcg, c::node_stat_item_NR_WRITEBACK as c_int);
            c::wbpace_memcg_put(memcg);
            Some(Pages(dirty as u64).plus(Pages(writeback as u64)))
        }
    }
}

/// A reference to a cgroup. While it exists, no other cgroup can have its [`Cgroup::key`].
///
/// # Invariants
///
/// The value owns one reference to the cgroup.
pub(crate) struct CgroupRef(*mut c::cgroup);

// SAFETY: A cgroup can be used and put from any task.
unsafe impl Send for CgroupRef {}
// SAFETY: As above.
unsafe impl Sync for CgroupRef {}

impl CgroupRef {
    /// The cgroup with this id in the caller's cgroup namespace.
    pub(crate) fn find(id: u64) -> Result<Self> {
        // SAFETY: The call accepts any id, and returns a counted reference or an error.
        from_err_ptr(unsafe { c::cgroup_get_from_id(id) }).map(Self)
    }

    /// # Safety
    ///
    /// `cgroup` is not freed during the call.
    pub(super) unsafe fn try_get(cgroup: *mut c::cgroup) -> Option<Self> {
        // SAFETY: By the contract.
        if unsafe { c::wbpace_cgroup_tryget(cgroup) } {
            Some(Self(cgroup))
        } else {
            None
        }
    }
}

impl Deref for CgroupRef {
    type Target = Cgroup;

    fn deref(&self) -> &Cgroup {
        // SAFETY: By the invariant, and `Cgroup` is transparent.
        unsafe { &*self.0.cast() }
    }
}

impl Drop for CgroupRef {
    fn drop(&mut self) {
        // SAFETY: By the invariant. The release is deferred to a workqueue, so the call does not sleep.
        unsafe { c::wbpace_cgroup_put(self.0) };
    }
}
