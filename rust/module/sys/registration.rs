// SPDX-License-Identifier: GPL-2.0

//! Registers and unregisters all entry points.
//!
//! Entry points reach the [`Operations`] through [`instance::get`]. That is sound because [`Registration`]
//! publishes the operations before it registers any entry point, and withdraws them after the last is gone.

use super::{
    hook, instance, kprobes, probes, procfs, symbols, sysfs, trial, work, Events, Operations,
};
use core::ffi::CStr;
use kernel::prelude::*;

/// Everything that the module has registered with the kernel. The fields are dropped from the first to the last.
pub(crate) struct Registration<T> {
    _hook: hook::Hook,
    _proc: procfs::ProcFile,
    _work: work::WorkItems,
    _devices: sysfs::BdiInterface,
    _kprobes: [kprobes::Kprobe; 7],
    _probes: probes::Probes,
    _instance: instance::Instance<T>,
}

// SAFETY: The type has no methods, and the kernel lets any task undo these registrations.
unsafe impl<T: Send> Send for Registration<T> {}
// SAFETY: The type has no methods.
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
        trial::run()?;
        let _instance = instance::Instance::publish(operations)?;
        // SAFETY: `_work` is dropped before `_instance`, both on an error here and as a field.
        let _work = unsafe { work::WorkItems::open() };
        // SAFETY: The probes are dropped before `_instance`, which keeps the operations in place.
        let _probes = unsafe { probes::listen(&*_instance.operations) }?;
        // SAFETY: As above.
        let _kprobes = unsafe { kprobes::listen(&*_instance.operations) }?;
        let _devices = sysfs::BdiInterface::register()?;
        let [directory, name] = proc;
        let _proc = procfs::ProcFile::create(directory, name)?;
        // The hook comes last, because only the administrator can disable a livepatch, so nothing may fail
        // after it.
        let _hook = hook::Hook::install(module)?;
        Ok(Self {
            _hook,
            _proc,
            _work,
            _devices,
            _kprobes,
            _probes,
            _instance,
        })
    }
}
