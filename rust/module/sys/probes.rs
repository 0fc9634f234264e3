// SPDX-License-Identifier: GPL-2.0

//! Listens to the kernel's tracepoints: a folio is dirtied, waited for or dropped, and the block layer
//! sizes writeback's queue.
//!
//! C header: `include/linux/tracepoint.h`

use super::raw::{c, read_once};
use super::symbols::{queue_tracepoint, DIRTY_TRACEPOINT, REMOVAL_TRACEPOINT, WAIT_TRACEPOINT};
use super::{task, Bdi, Destination, Inode};
use kernel::error::to_result;
use kernel::prelude::*;
use wbpace_policy::Pages;

/// Called in any context and under any lock. A method must take none itself.
pub(crate) trait Events: Sync {
    /// The task at hand dirties a clean folio.
    fn dirtied(&self, event: &Dirtying);

    /// The task is about to wait for the writeback of a folio. `mapping` is a [`Dirtying::mapping_key`].
    fn awaited(&self, mapping: usize);

    /// A folio of an inode that is being evicted leaves the cache.
    fn evicted(&self, inode: &Inode);

    /// Because reads were slow, the block layer has halved the depth of writeback's queue so many
    /// times. It says so ten to twenty times a second. `bdi` is a [`Bdi::key`].
    fn queue_cut(&self, bdi: usize, halvings: u32);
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

    /// Whether no other folio of its file is dirty. The kernel tags this one after the event.
    pub(crate) fn is_first_in_file(&self) -> bool {
        !self.inode().has_dirty_pages()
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

/// The types that `glue.c` asserts for the tracepoints.
type FolioHandler = unsafe extern "C" fn(*mut c_void, *mut c::folio, *mut c::address_space);
type RemovalHandler = unsafe extern "C" fn(*mut c_void, *mut c::folio);
type QueueHandler =
    unsafe extern "C" fn(*mut c_void, *mut c::backing_dev_info, c_uint, c_int, c_uint);

/// # Safety
///
/// Called by `writeback_dirty_folio`, with the `T` that was given to [`listen`].
unsafe extern "C" fn on_dirty<T: Events>(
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
unsafe extern "C" fn on_wait<T: Events>(
    listener: *mut c_void,
    _: *mut c::folio,
    mapping: *mut c::address_space,
) {
    // SAFETY: By the contract of `listen`. Nothing holds the mapping, so it serves only as a key.
    unsafe { &*listener.cast::<T>() }.awaited(mapping as usize);
}

/// # Safety
///
/// Called by `mm_filemap_delete_from_page_cache`, with the `T` that was given to [`listen`].
unsafe extern "C" fn on_removal<T: Events>(listener: *mut c_void, folio: *mut c::folio) {
    // SAFETY: The folio is still in its mapping, whose `i_pages` lock the current task holds.
    let (is_exiting, host) = unsafe {
        let mapping = c::wbpace_folio_owner(folio);
        (c::wbpace_mapping_exiting(mapping), (*mapping).host)
    };
    if is_exiting && !host.is_null() {
        // SAFETY: By the contract of `listen`. A host outlasts the last folio of its mapping.
        unsafe { (*listener.cast::<T>()).evicted(Inode::from_raw(host)) };
    }
}

/// # Safety
///
/// Called by `wbt_timer`, with the `T` that was given to [`listen`].
unsafe extern "C" fn on_queue<T: Events>(
    listener: *mut c_void,
    bdi: *mut c::backing_dev_info,
    _status: c_uint,
    step: c_int,
    _in_flight: c_uint,
) {
    // A negative step is a deeper queue than the usual one.
    if let Ok(halvings) = u32::try_from(step) {
        // SAFETY: By the contract of `listen`. The bdi serves only as a key.
        unsafe { &*listener.cast::<T>() }.queue_cut(bdi as usize, halvings);
    }
}

/// A handler that is registered with a tracepoint.
struct Probe {
    point: *mut c::tracepoint,
    handler: *mut c_void,
    listener: *mut c_void,
}

/// All that [`listen`] has registered.
pub(super) struct Probes {
    _folios: [Probe; 3],
    _queue: Option<Probe>,
}

/// # Safety
///
/// `listener` stays in place until the result has been dropped.
pub(super) unsafe fn listen<T: Events>(listener: &T) -> Result<Probes> {
    let register = |point: *mut c::tracepoint, handler: *mut c_void| -> Result<Probe> {
        let listener = core::ptr::from_ref(listener).cast_mut().cast();
        // SAFETY: Each call below pairs a tracepoint with a handler of its type, and `drop`
        // unregisters it.
        to_result(unsafe { c::tracepoint_probe_register(point, handler, listener) })?;
        Ok(Probe {
            point,
            handler,
            listener,
        })
    };
    let of_folios = |point, handler: FolioHandler| register(point, handler as *mut c_void);
    let of_removal = on_removal::<T> as RemovalHandler as *mut c_void;
    let of_queue = |point| register(point, on_queue::<T> as QueueHandler as *mut c_void);
    Ok(Probes {
        _folios: [
            of_folios(DIRTY_TRACEPOINT.get(), on_dirty::<T>)?,
            of_folios(WAIT_TRACEPOINT.get(), on_wait::<T>)?,
            register(REMOVAL_TRACEPOINT.get(), of_removal)?,
        ],
        _queue: queue_tracepoint().map(of_queue).transpose()?,
    })
}

impl Drop for Probe {
    fn drop(&mut self) {
        // SAFETY: It is registered. The second call waits for running handlers.
        unsafe {
            c::tracepoint_probe_unregister(self.point, self.handler, self.listener);
            c::wbpace_tracepoint_synchronize();
        }
    }
}
