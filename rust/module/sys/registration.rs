// SPDX-License-Identifier: GPL-2.0

//! Puts all entry points in place, and takes them back.
//!
//! They reach the [`Operations`] through [`instance::get`]. [`Registration`] makes that sound: it
//! publishes those before it registers any entry point, and withdraws them after the last is gone.

use super::{chore, hook, instance, probes, procfs, symbols, sysfs, Events, Operations};
use core::ffi::CStr;
use kernel::prelude::*;

/// The module's presence in the kernel. The fields are dropped from the first to the last.
pub(crate) struct Registration<T> {
    _hook: hook::Hook,
    _proc: procfs::ProcFile,
    _chore: chore::Chore,
    _devices: sysfs::BdiInterface,
    _probes: probes::Probes,
    _instance: instance::Instance<T>,
}

// SAFETY: It has no methods, and the kernel lets any task undo these registrations.
unsafe impl<T: Send> Send for Registration<T> {}
// SAFETY: It has no methods.
unsafe impl<T> Sync for Registration<T> {}

impl<T: Operations + Events + 'static> Registration<T> {
    /// Puts `operations` in charge of every dirtying task. `proc` is the directory and the name of the
    /// proc file.
    pub(crate) fn new(
        module: &'static ThisModule,
        operations: Pin<KVBox<T>>,
        proc: [&'static CStr; 2],
    ) -> Result<Self> {
        symbols::resolve()?;
        let _instance = instance::Instance::publish(operations)?;
        // SAFETY: The probes are dropped before `_instance`, which keeps the operations in place.
        let _probes = unsafe { probes::listen(&*_instance.operations) }?;
        let _devices = sysfs::BdiInterface::register()?;
        let _chore = chore::Chore;
        let [directory, name] = proc;
        let _proc = procfs::ProcFile::create(directory, name)?;
        // Last, because only the operator can take a livepatch back.
        let _hook = hook::Hook::install(module)?;
        Ok(Self {
            _hook,
            _proc,
            _chore,
            _devices,
            _probes,
            _instance,
        })
    }
}
