// SPDX-License-Identifier: GPL-2.0

//! The only unsafe code: safe wrappers over the kernel, and the entry points that the kernel calls.
//!
//! Entry points reach the module's state through [`instance::get`]. [`Registration`] makes that sound:
//! it publishes the state before it registers any of them, and withdraws it after the last is gone.

#![allow(unsafe_code)]

mod bdi;
mod cgroup;
mod chore;
mod disk;
mod inode;
mod instance;
mod livepatch;
mod memory;
mod probes;
mod procfs;
mod queue;
mod release;
mod symbols;
mod sysfs;
mod task;
mod trace;
mod writeback;

pub(crate) use bdi::Bdi;
pub(crate) use cgroup::{Cgroup, CgroupRef};
pub(crate) use disk::{any_block_device, BlockDevice};
pub(crate) use inode::{Inode, InodeKind};
pub(crate) use memory::{expiry, machine_memory, sysctls, WbDomain};
pub(crate) use probes::{Dirtying, FolioEvents};
pub(crate) use procfs::Listing;
pub(crate) use queue::{Choice, DirtyList, Flusher};
pub(crate) use sysfs::Value;
pub(crate) use task::{current_key, now, Dirtier, Process};
pub(crate) use trace::{trace_pause, trace_state, trace_tick, PauseEvent};
pub(crate) use writeback::Writeback;

use crate::Wbpace;
use kernel::prelude::*;

/// `kernel::bindings`, and what bindgen adds to it from `glue.h`.
#[allow(
    clippy::all,
    clippy::arithmetic_side_effects,
    clippy::cast_lossless,
    clippy::indexing_slicing,
    clippy::ptr_as_ptr,
    clippy::ref_as_ptr,
    clippy::undocumented_unsafe_blocks,
    dead_code,
    improper_ctypes,
    missing_docs,
    non_camel_case_types,
    non_snake_case,
    non_upper_case_globals,
    unreachable_pub
)]
mod c {
    pub(crate) use kernel::bindings::*;
    use kernel::ffi;
    include!(env!("WBPACE_BINDINGS"));
}

const _: () = assert!(c::WBPACE_PAGE_SIZE as u64 == wbpace_policy::PAGE_SIZE);
const _: () = assert!(c::WBPACE_RATIO_WHOLE == wbpace_policy::PPM as usize);

/// `EOPNOTSUPP`, which the `kernel` crate lacks before Linux 7.3.
pub(crate) fn unsupported() -> Error {
    Error::from_errno((c::EOPNOTSUPP as c_int).wrapping_neg())
}

/// Reads a word that others write without a lock, as `READ_ONCE()` does.
///
/// # Safety
///
/// `place` is valid and aligned, and `T` is an integer of at most a word.
unsafe fn read_once<T: Copy>(place: *const T) -> T {
    // SAFETY: By the contract. The kernel's memory model gives a volatile access of a word the
    // meaning of `READ_ONCE()`.
    unsafe { place.read_volatile() }
}

/// The module's presence in the kernel. The fields are dropped from the first to the last.
pub(crate) struct Registration {
    _patch: livepatch::Livepatch,
    _chore: chore::Chore,
    _rules: procfs::RulesFile,
    _devices: sysfs::BdiInterface,
    _release: release::ReleaseProbe,
    _folios: [probes::FolioProbe; 2],
    _instance: instance::Instance,
}

// SAFETY: It has no methods, and the kernel lets any task undo these registrations.
unsafe impl Send for Registration {}
// SAFETY: It has no methods.
unsafe impl Sync for Registration {}

impl Registration {
    /// Puts `state` in charge of every dirtying task.
    pub(crate) fn new(module: &'static ThisModule, state: Pin<KVBox<Wbpace>>) -> Result<Self> {
        symbols::resolve()?;
        let _instance = instance::Instance::publish(state);
        // SAFETY: The probes are dropped before `_instance`, which keeps the state in place.
        let _folios = unsafe { probes::listen(&instance::get().habits) }?;
        let _release = release::ReleaseProbe::register()?;
        let _devices = sysfs::BdiInterface::register()?;
        let _rules = procfs::RulesFile::create()?;
        let _chore = chore::Chore;
        // Last, because only the operator can take it back.
        let _patch = livepatch::Livepatch::enable(module)?;
        Ok(Self {
            _patch,
            _chore,
            _rules,
            _devices,
            _release,
            _folios,
            _instance,
        })
    }
}
