// SPDX-License-Identifier: GPL-2.0

//! System calls and the saved registers of the running task, on x86-64 and on arm64.
//!
//! C header: `asm/ptrace.h`

use super::raw::c;
use core::ffi::CStr;

/// The entry points of the system calls `fsync`, `fdatasync` and `syncfs`.
#[cfg(CONFIG_X86_64)]
pub(super) const SYNC_CALLS: [&CStr; 3] = [
    c"__x64_sys_fsync",
    c"__x64_sys_fdatasync",
    c"__x64_sys_syncfs",
];
#[cfg(CONFIG_ARM64)]
pub(super) const SYNC_CALLS: [&CStr; 3] = [
    c"__arm64_sys_fsync",
    c"__arm64_sys_fdatasync",
    c"__arm64_sys_syncfs",
];

/// The number of the system call that the task is in, or is returning from.
///
/// # Safety
///
/// The task has a user space, so it has saved its registers on entry.
pub(super) unsafe fn system_call() -> usize {
    // SAFETY: By the contract.
    match unsafe { c::wbpace_syscall_number() } {
        // Signal handling calls `forget_syscall()`, but x8 still holds the number. After a fault x8 is
        // arbitrary, which at worst postpones a wait.
        #[cfg(CONFIG_ARM64)]
        // SAFETY: By the contract, and x8 is among the saved registers.
        -1 => unsafe { c::wbpace_user_register(8) },
        number => number as usize,
    }
}

/// Whether the saved user registers are set up to enter the handler of signal `bit + 1`.
///
/// # Safety
///
/// The task has a user space, and `bit` is below 64.
#[cfg(CONFIG_X86_64)]
pub(super) unsafe fn is_entering_handler(_bit: u32) -> bool {
    // SAFETY: By the contract.
    let registers = unsafe { &*c::wbpace_user_registers() };
    // On entry to a handler, `dx` points to the `ucontext`, which lies just above the return address.
    registers.ax == 0 && registers.dx == registers.sp.wrapping_add(8)
}

/// Whether the saved user registers are set up to enter the handler of signal `bit + 1`.
///
/// # Safety
///
/// The task has a user space, and `bit` is below 64.
#[cfg(CONFIG_ARM64)]
pub(super) unsafe fn is_entering_handler(bit: u32) -> bool {
    // SAFETY: By the contract, and only the task's own `execve` replaces its table of handlers.
    unsafe {
        match c::wbpace_signal_handler(bit) {
            // Delivery resets an `SA_RESETHAND` handler to `SIG_DFL`, and calls `forget_syscall()`.
            0 => c::wbpace_signal_is_one_shot(bit) && c::wbpace_syscall_number() == -1,
            handler => handler == c::wbpace_user_address(),
        }
    }
}
