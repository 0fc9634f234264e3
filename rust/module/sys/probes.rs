// SPDX-License-Identifier: GPL-2.0

//! Listens to two of the kernel's tracepoints: a folio is dirtied, and a task waits for one.
//!
//! C header: `include/linux/tracepoint.h`

use super::raw::{c, read_once};
use super::symbols::{Symbol, DIRTY_TRACEPOINT, WAIT_TRACEPOINT};
use super::{task, Bdi, Destination, Inode};
use kernel::error::to_result;
use kernel::prelude::*;
use wbpace_policy::Pages;

/// Called in the task at hand, in any context and under any lock. A method must take none itself.
pub(crate) trait FolioEvents: Sync {
    /// A clean folio becomes dirty.
    fn dirtied(&self, event: &Dirtying);

    /// The task is about to wait for the writeback of a folio. `mapping` is a [`Dirtying::mapping_key`].
    fn awaited(&self, mapping: usize);
}

/// A folio that is becoming dirty.
///
/// # Invariants
///
/// `folio` is in `mapping`, whose `i_pages` lock the current task holds. So the host, which is not
/// null, cannot be evicted.
pub(crate) struct Dirtying {
    folio: *mut c::folio,
    mapping: *mut c::address_space,
}

impl Dirtying {
    /// The number of its first page.
    pub(crate) fn index(&self) -> u64 {
        // SAFETY: By the invariant.
        unsafe { c::wbpace_folio_index(self.folio) as u64 }
    }

    pub(crate) fn size(&self) -> Pages {
        // SAFETY: By the invariant.
        Pages(unsafe { c::wbpace_folio_pages(self.folio) } as u64)
    }

    /// What the task has dirtied since it was last in the throttle.
    pub(crate) fn earlier(&self) -> Pages {
        // SAFETY: A task outlives whatever runs on top of it.
        let pages = unsafe { read_once(&raw const (*c::get_current()).nr_dirtied) };
        Pages(pages.try_into().unwrap_or(0))
    }

    /// Whether the task has now dirtied all that it was allowed to.
    pub(crate) fn uses_up_allowance(&self) -> bool {
        // SAFETY: A task outlives whatever runs on top of it.
        let allowance = unsafe { read_once(&raw const (*c::get_current()).nr_dirtied_pause) };
        self.earlier().plus(self.size()) >= Pages(allowance.try_into().unwrap_or(0))
    }

    /// Whether the task has never been in the throttle.
    pub(crate) fn is_by_newcomer(&self) -> bool {
        task::is_newcomer()
    }

    /// Has [`super::Operations::resume`] called when the task next returns to user space.
    pub(crate) fn request_resume(&self) {
        task::request_resume()
    }

    pub(crate) fn destination(&self) -> Destination {
        // SAFETY: By the invariant.
        let has_cgroups = unsafe { c::wbpace_inode_cgwb_enabled((*self.mapping).host) };
        Destination::new(self.bdi(), has_cgroups)
    }

    pub(crate) fn mapping_key(&self) -> usize {
        self.mapping as usize
    }

    pub(crate) fn inode(&self) -> &Inode {
        // SAFETY: By the invariant.
        unsafe { Inode::from_raw((*self.mapping).host) }
    }

    pub(crate) fn bdi(&self) -> &Bdi {
        // SAFETY: By the invariant, and an inode's superblock or disk holds its bdi.
        unsafe { Bdi::from_raw(c::wbpace_inode_to_bdi((*self.mapping).host)) }
    }
}

/// The type that `glue.c` asserts for both tracepoints.
type Handler = unsafe extern "C" fn(*mut c_void, *mut c::folio, *mut c::address_space);

/// # Safety
///
/// Called by `writeback_dirty_folio`, with the `T` that was given to [`listen`].
unsafe extern "C" fn on_dirty<T: FolioEvents>(
    listener: *mut c_void,
    folio: *mut c::folio,
    mapping: *mut c::address_space,
) {
    // SAFETY: By the contract of `listen`.
    let listener = unsafe { &*listener.cast::<T>() };
    // SAFETY: The folio is in the mapping, which is locked.
    if !unsafe { (*mapping).host }.is_null() {
        // INVARIANT: The tracepoint is in `folio_account_dirtied()`, which runs under that lock.
        listener.dirtied(&Dirtying { folio, mapping });
    }
}

/// # Safety
///
/// Called by `folio_wait_writeback`, with the `T` that was given to [`listen`].
unsafe extern "C" fn on_wait<T: FolioEvents>(
    listener: *mut c_void,
    _: *mut c::folio,
    mapping: *mut c::address_space,
) {
    // SAFETY: By the contract of `listen`. Nothing holds the mapping, so it serves only as a key.
    unsafe { &*listener.cast::<T>() }.awaited(mapping as usize);
}

/// A handler that is registered with a tracepoint.
pub(super) struct FolioProbe {
    point: *mut c::tracepoint,
    handler: *mut c_void,
    listener: *mut c_void,
}

/// # Safety
///
/// `listener` stays in place until the result has been dropped.
pub(super) unsafe fn listen<T: FolioEvents>(listener: &T) -> Result<[FolioProbe; 2]> {
    let register = |point: &Symbol<c::tracepoint>, handler: Handler| -> Result<FolioProbe> {
        let (point, handler) = (point.get(), handler as *mut c_void);
        let listener = core::ptr::from_ref(listener).cast_mut().cast();
        // SAFETY: The handler has the tracepoint's type, and `drop` unregisters it.
        to_result(unsafe { c::tracepoint_probe_register(point, handler, listener) })?;
        Ok(FolioProbe {
            point,
            handler,
            listener,
        })
    };
    Ok([
        register(&DIRTY_TRACEPOINT, on_dirty::<T>)?,
        register(&WAIT_TRACEPOINT, on_wait::<T>)?,
    ])
}

impl Drop for FolioProbe {
    fn drop(&mut self) {
        // SAFETY: It is registered. The second call waits for running handlers.
        unsafe {
            c::tracepoint_probe_unregister(self.point, self.handler, self.listener);
            c::wbpace_tracepoint_synchronize();
        }
    }
}
