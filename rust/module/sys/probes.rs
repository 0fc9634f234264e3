// SPDX-License-Identifier: GPL-2.0

//! Listens to the kernel's tracepoints: a folio is dirtied, an inode changes, the flusher begins its turn at an
//! inode, and writeback fails.
//!
//! C header: `include/linux/tracepoint.h`

use super::raw::{c, read_once};
use super::symbols::{DIRTY_TRACEPOINT, ERROR_TRACEPOINT, MARK_TRACEPOINT, TURN_TRACEPOINT};
use super::{task, Bdi, Destination, Inode};
use kernel::error::to_result;
use kernel::prelude::*;
use wbpace_policy::{InodeKind, Pages};

/// What a task waits for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wait {
    /// In `fsync`, `msync`, `sync_file_range` or a write with `O_DSYNC`.
    File,
    /// In `sync` or `syncfs`.
    Filesystem,
}

/// These methods are called in any context and under any lock, so they must not take a lock themselves.
pub(crate) trait Events: Sync {
    /// The current task dirties a clean folio.
    fn dirtied(&self, event: &Dirtying);

    /// A program changes an inode or a directory on `bdi`.
    fn changed(&self, bdi: &Bdi);

    /// Writeback to `bdi` has failed.
    fn failed(&self, bdi: &Bdi);

    /// The task enters `fsync`, `fdatasync` or `syncfs`. [`super::Operations::resume`] follows when it returns.
    fn syncing(&self);

    /// The current task, which is not a kernel thread, waits for `bdi`.
    fn awaited(&self, bdi: &Bdi, wait: Wait);

    /// The current task is a flusher that begins background writeback of one inode. Returns a limit for
    /// `nr_to_write`, or `None` to keep the kernel's.
    fn turn(&self) -> Option<Pages>;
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
    /// The index of the folio's first page.
    pub(crate) fn index(&self) -> u64 {
        // SAFETY: By the invariant.
        unsafe { c::wbpace_folio_index(self.folio) as u64 }
    }

    pub(crate) fn size(&self) -> Pages {
        // SAFETY: By the invariant.
        Pages(unsafe { c::wbpace_folio_pages(self.folio) } as u64)
    }

    /// Whether no other folio of the file is dirty. The kernel tags this folio only after the tracepoint.
    pub(crate) fn is_first_in_file(&self) -> bool {
        !self.inode().has_dirty_pages()
    }

    /// Whether a program causes this change, as opposed to a filesystem that is writing out an earlier one.
    pub(crate) fn is_programs(&self) -> bool {
        match self.inode().kind() {
            InodeKind::File => true,
            InodeKind::Device => task::acts_for_program(),
            InodeKind::Metadata => false,
        }
    }

    /// The pages that the task has dirtied since it was last in the throttle.
    pub(crate) fn earlier(&self) -> Pages {
        // SAFETY: `current` is valid, even in an interrupt.
        let pages = unsafe { read_once(&raw const (*c::get_current()).nr_dirtied) };
        Pages(pages.try_into().unwrap_or(0))
    }

    /// Whether this folio uses up the task's allowance.
    pub(crate) fn uses_up_allowance(&self) -> bool {
        // SAFETY: `current` is valid, even in an interrupt.
        let allowance = unsafe { read_once(&raw const (*c::get_current()).nr_dirtied_pause) };
        self.earlier().plus(self.size()) >= Pages(allowance.try_into().unwrap_or(0))
    }

    /// Whether the task has `PF_LOCAL_THROTTLE`.
    pub(crate) fn is_by_stacked_task(&self) -> bool {
        task::is_stacked()
    }

    /// Whether the task has never been in the throttle.
    pub(crate) fn is_by_newcomer(&self) -> bool {
        task::is_newcomer()
    }

    /// Requests a call of [`super::Operations::resume`] when the task next returns to user space.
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
type TurnHandler =
    unsafe extern "C" fn(*mut c_void, *mut c::inode, *mut c::writeback_control, c_ulong);
type MarkHandler = unsafe extern "C" fn(*mut c_void, *mut c::inode, c_int);
type ErrorHandler = unsafe extern "C" fn(*mut c_void, *mut c::address_space, c::errseq_t);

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

/// Calls `event` with the bdi of `inode`, unless that bdi is unregistered, as for tmpfs and pipes.
///
/// # Safety
///
/// `listener` is a `T`, and neither it nor `inode` is destroyed during the call.
pub(super) unsafe fn report<T: Events>(
    listener: *mut c_void,
    inode: *mut c::inode,
    event: fn(&T, &Bdi),
) {
    // SAFETY: By the contract, and an inode's superblock or disk holds its bdi.
    let bdi = unsafe { Bdi::from_raw(c::wbpace_inode_to_bdi(inode)) };
    if bdi.is_registered() {
        // SAFETY: By the contract.
        event(unsafe { &*listener.cast::<T>() }, bdi);
    }
}

/// Reports a dirtied inode. This catches a write to an already dirty page, which still changes the size or mtime.
///
/// # Safety
///
/// Called by `writeback_dirty_inode`, with the `T` that was given to [`listen`].
unsafe extern "C" fn on_mark<T: Events>(listener: *mut c_void, inode: *mut c::inode, _: c_int) {
    if task::acts_for_program() {
        // SAFETY: By the contract, and the caller holds the inode.
        unsafe { report(listener, inode, T::changed) };
    }
}

/// # Safety
///
/// Called by `filemap_set_wb_err`, with the `T` that was given to [`listen`].
unsafe extern "C" fn on_error<T: Events>(
    listener: *mut c_void,
    mapping: *mut c::address_space,
    _: c::errseq_t,
) {
    // SAFETY: The caller has just written to the mapping.
    let host = unsafe { (*mapping).host };
    if !host.is_null() {
        // SAFETY: By the contract. `mapping_set_error()` goes on to the host's superblock itself.
        unsafe { report(listener, host, T::failed) };
    }
}

/// Lowers `nr_to_write`. The kernel's minimum of 4 MiB is too long a queue for a database's `fsync` to wait behind.
///
/// A replacement of `do_writepages()` could do the same. But a livepatch cannot take effect in a task that is
/// inside a replaced function, and a flusher spends nearly all of its time in that one.
///
/// # Safety
///
/// Called by `writeback_single_inode_start`, with the `T` that was given to [`listen`].
unsafe extern "C" fn on_turn<T: Events>(
    listener: *mut c_void,
    inode: *mut c::inode,
    control: *mut c::writeback_control,
    _: c_ulong,
) {
    // SAFETY: The caller holds the inode by `I_SYNC`, and `control` is on its stack.
    if unsafe { !c::wbpace_wbc_is_background(control) || c::wbpace_inode_needs_long_turns(inode) } {
        return;
    }
    // SAFETY: By the contract of `listen`.
    if let Some(turn) = unsafe { &*listener.cast::<T>() }.turn() {
        let turn = c_long::try_from(turn.0).unwrap_or(c_long::MAX);
        // SAFETY: Only this task uses `control`. `nr_to_write` is a hint, which filesystems change too. The
        // kernel counts the reduction as pages written, against a budget that is unlimited for background
        // writeback. It also counts it as progress, so the policy ends background writeback after a pass that
        // has cleaned nothing.
        unsafe { (*control).nr_to_write = (*control).nr_to_write.min(turn) };
    }
}

/// A handler that is registered with a tracepoint.
struct Probe {
    point: *mut c::tracepoint,
    handler: *mut c_void,
    listener: *mut c_void,
}

/// All that [`listen`] has registered. The fields are dropped from the first to the last.
pub(super) struct Probes {
    _probes: [Probe; 4],
    _handlers: RunningHandlers,
}

/// Waits for the handlers of unregistered probes when it is dropped.
struct RunningHandlers;

/// # Safety
///
/// `listener` stays in place until the result has been dropped.
pub(super) unsafe fn listen<T: Events>(listener: &T) -> Result<Probes> {
    // This is declared first, so that it is also dropped after the probes if a registration fails.
    let _handlers = RunningHandlers;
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
    let _probes = [
        register(
            DIRTY_TRACEPOINT.get(),
            on_dirty::<T> as FolioHandler as *mut c_void,
        )?,
        register(
            TURN_TRACEPOINT.get(),
            on_turn::<T> as TurnHandler as *mut c_void,
        )?,
        register(
            MARK_TRACEPOINT.get(),
            on_mark::<T> as MarkHandler as *mut c_void,
        )?,
        register(
            ERROR_TRACEPOINT.get(),
            on_error::<T> as ErrorHandler as *mut c_void,
        )?,
    ];
    Ok(Probes { _probes, _handlers })
}

impl Drop for Probe {
    fn drop(&mut self) {
        // SAFETY: The handler is registered.
        unsafe { c::tracepoint_probe_unregister(self.point, self.handler, self.listener) };
    }
}

impl Drop for RunningHandlers {
    fn drop(&mut self) {
        // SAFETY: This is process context.
        unsafe { c::wbpace_tracepoint_synchronize() };
    }
}
