// SPDX-License-Identifier: GPL-2.0

//! System calls and the saved registers of the running task, on x86-64 and on arm64.
//!
//! C header: `asm/ptrace.h`

use super::raw::c;
use core::ffi::CStr;

/// The entries of the system calls `fsync`, `fdatasync` and `syncfs`.
#[cfg(CONFIG_X86_64)]
pub(super) const SYNC_CALLS: [&CStr; 3] = [c"__x64_sys_fsync", c"__x64_sys_fdatasync", c"__x64_sys_syncfs"];
#[cfg(CONFIG_ARM64)]
pub(super) const SYNC_CALLS: [&CStr; 3] = [c"__arm64_sys_fsync", c"__arm64_sys_fdatasync", c"__arm64_sys_syncfs"];

/// The number of the system call that the task is in, or is returning from.
///
/// # Safety
///
/// The task has a user space, so it has saved its registers on entry.
pub(super) unsafe fn system_call() -> usize {
    // SAFETY: By the contract.
    match unsafe { c::wbpace_syscall_number() } {
        // Looking for signals makes a task forget the number, but leaves the register that brought it.
        // After a fault that holds anything, and at worst a wait is put off.
        #[cfg(CONFIG_ARM64)]
        // SAFETY: By the contract, and x8 is among the saved registers.
        -1 => unsafe { c::wbpace_user_register(8) },
        number => number as usize,
    }
}

/// Whether the registers are those for the start of the handler of signal `bit + 1`.
///
/// # Safety
///
/// The task has a user space, and `bit` is below 64.
#[cfg(CONFIG_X86_64)]
pub(super) unsafe fn is_entering_handler(_bit: u32) -> bool {
    // SAFETY: By the contract.
    let registers = unsafe { &*c::wbpace_user_registers() };
    // A handler's last argument is a context that follows its return address.
    registers.ax == 0 && registers.dx == registers.sp.wrapping_add(8)
}

/// Whether the registers are those for the start of the handler of signal `bit + 1`.
///
/// # Safety
///
/// The task has a user space, and `bit` is below 64.
#[cfg(CONFIG_ARM64)]
pub(super) unsafe fn is_entering_handler(bit: u32) -> bool {
    // SAFETY: By the contract, and only the task's own `execve` replaces its table of handlers.
    unsafe {
        match c::wbpace_signal_handler(bit) {
            // Delivery resets a handler for one use, and makes the task forget its system call.
            0 => c::wbpace_signal_is_one_shot(bit) && c::wbpace_syscall_number() == -1,
            handler => handler == c::wbpace_user_address(),
        }
    }
}
