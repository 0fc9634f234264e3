// SPDX-License-Identifier: GPL-2.0

//! Checks at load time that the static functions to be replaced are called with the expected arguments.
//!
//! No header declares them, and a compiler may inline them or change their arguments. Nor does every kernel come with
//! source or BTF for `scripts/check-prototypes`. So before anything is replaced, this runs the stock code on a dummy
//! bdi, and a kprobe on each function captures the arguments for comparison.
//!
//! C header: `include/linux/writeback.h`

use super::kprobes::{context, Kprobe};
use super::raw::c;
use super::symbols;
use core::ffi::CStr;
use core::ptr::{from_ref, NonNull};
use core::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use kernel::prelude::*;

/// A number of pages that no other argument is likely to equal.
const PAGES: c_int = 4093;

static HAS_STARTING_SHARE: AtomicBool = AtomicBool::new(false);

/// Whether the stock code gives a share of the dirty limit to a device that has not written yet. No header shows that.
pub(crate) fn has_starting_share() -> bool {
    HAS_STARTING_SHARE.load(Relaxed)
}

/// The arguments of one task's first call to the probed function.
#[derive(Default)]
struct Sighting {
    /// The address of the task, until it has made the call.
    task: AtomicUsize,
    arguments: [AtomicUsize; 3],
    /// The word at the offset of `dirty_throttle_control::wb` from the first argument, if that address is readable.
    wb: AtomicUsize,
}

/// # Safety
///
/// Called by the probe of [`watch`].
unsafe extern "C" fn on_call(probe: *mut c::kprobe, registers: *mut c::pt_regs) -> c_int {
    // SAFETY: The context is a `Sighting`, which outlives the probe. There always is a current task.
    let (sighting, task) = unsafe { (&*context(probe).cast::<Sighting>(), c::get_current()) };
    if sighting
        .task
        .compare_exchange(task as usize, 0, Relaxed, Relaxed)
        .is_err()
    {
        return 0;
    }
    for (number, argument) in [0, 1, 2].into_iter().zip(&sighting.arguments) {
        // SAFETY: Both architectures pass at least six arguments in registers.
        let value = unsafe { c::wbpace_argument(registers, number) };
        argument.store(value as usize, Relaxed);
    }
    let [first, ..] = &sighting.arguments;
    let place = first
        .load(Relaxed)
        .wrapping_add(core::mem::offset_of!(c::dirty_throttle_control, wb));
    let mut wb = 0usize;
    // SAFETY: `wb` is valid for writes, and the call accepts any source.
    if unsafe {
        c::copy_from_kernel_nofault((&raw mut wb).cast(), place as *const _, size_of::<usize>())
    } == 0
    {
        sighting.wb.store(wb, Relaxed);
    }
    0
}

/// Refuses the load unless `action` calls the function `name`, and its arguments and [`Sighting::wb`] pass `test`.
fn watch(
    name: &'static CStr,
    action: impl FnOnce(),
    test: impl FnOnce([usize; 3], usize) -> bool,
) -> Result {
    let sighting = Sighting {
        // SAFETY: There always is a current task.
        task: AtomicUsize::new(unsafe { c::get_current() } as usize),
        ..Sighting::default()
    };
    // SAFETY: The handler dereferences no argument directly, and the probe is dropped before `sighting`.
    let probe = unsafe { Kprobe::register(name, Some(on_call), from_ref(&sighting).cast()) }?;
    action();
    drop(probe);
    let cause = if sighting.task.into_inner() != 0 {
        "was not seen being called; set kernel.ftrace_enabled to 1, or if it is inlined, use another kernel"
    } else if test(
        sighting.arguments.map(AtomicUsize::into_inner),
        sighting.wb.into_inner(),
    ) {
        return Ok(());
    } else {
        "has other arguments than this release of wbpace knows; use another kernel"
    };
    pr_err!("{}() {}\n", name.to_str().unwrap_or_default(), cause);
    Err(ENOENT)
}

/// A bdi that is never registered, so that nothing else finds it and its flusher never runs.
///
/// # Invariants
///
/// It owns the only reference.
struct ScratchBdi(NonNull<c::backing_dev_info>);

impl Drop for ScratchBdi {
    fn drop(&mut self) {
        // SAFETY: By the invariant.
        unsafe { c::bdi_put(self.0.as_ptr()) };
    }
}

/// The parts of a file that the throttle reads to find its bdi. When zeroed, they select no cgroup writeback.
struct ScratchFile {
    filesystem: c::super_block,
    inode: c::inode,
}

/// Has the stock code throttle the current task for [`PAGES`], without a sleep.
///
/// # Safety
///
/// `bdi` is valid, and `file` is valid for writes.
unsafe fn dirty_pages(bdi: *mut c::backing_dev_info, file: *mut ScratchFile) {
    // SAFETY: By the contract. The call keeps no pointer. Only the task itself changes `nr_dirtied` and
    // `nr_dirtied_pause`, and zeroing them only makes its next real write enter the throttle early.
    unsafe {
        file.write_bytes(0, 1);
        (*file).filesystem.s_bdi = bdi;
        (*file).inode.i_sb = &raw mut (*file).filesystem;
        (*file).inode.i_data.host = &raw mut (*file).inode;
        let task = c::get_current();
        ((*task).nr_dirtied, (*task).nr_dirtied_pause) = (PAGES, 0);
        c::balance_dirty_pages_ratelimited_flags(
            &raw mut (*file).inode.i_data,
            c::WBPACE_BDP_ASYNC as c_uint,
        );
        ((*task).nr_dirtied, (*task).nr_dirtied_pause) = (0, 0);
    }
}

/// Runs the checks. If a function cannot be replaced, logs the reason and fails.
pub(super) fn run() -> Result {
    // SAFETY: This is process context, and -1 is `NUMA_NO_NODE`.
    // INVARIANT: The call returns a new bdi, or null.
    let scratch = ScratchBdi(NonNull::new(unsafe { c::bdi_alloc(-1) }).ok_or(ENOMEM)?);
    let bdi = scratch.0.as_ptr();
    // SAFETY: `bdi` is valid until `scratch` is dropped.
    let wb = unsafe { &raw mut (*bdi).wb };
    let mut file = KBox::<ScratchFile>::new_uninit(GFP_KERNEL)?;

    // SAFETY: `wb` is valid.
    let share = unsafe { c::wbpace_wb_calc_thresh(wb, u32::MAX as c_ulong) };
    HAS_STARTING_SHARE.store(share != 0, Relaxed);

    watch(
        c"balance_dirty_pages",
        // SAFETY: Both are valid, and nobody else uses them.
        || unsafe { dirty_pages(bdi, file.as_mut_ptr()) },
        |[first, pages, flags], _| {
            first == wb as usize
                && pages == PAGES as usize
                && flags as c_uint == c::WBPACE_BDP_ASYNC as c_uint
        },
    )?;
    if !symbols::has_inner_bandwidth() {
        return Ok(());
    }
    watch(
        c"__wb_update_bandwidth",
        // SAFETY: `wb` is valid, and no lock is held.
        || unsafe { c::wbpace_wb_update_bandwidth(wb) },
        |[_, memcg, with_rate], named| named == wb as usize && memcg == 0 && with_rate as u8 == 0,
    )
}
