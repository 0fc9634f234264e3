// SPDX-License-Identifier: GPL-2.0

//! Processes.
//!
//! C header: `include/linux/pid.h`

use super::raw::c;
use kernel::prelude::*;
use kernel::sync::rcu;

/// A process, alive or not. While this exists, no other process can have its [`Process::key`].
///
/// # Invariants
///
/// It owns a reference to the `struct pid` of a thread group.
pub(crate) struct Process(*mut c::pid);

// SAFETY: A `struct pid` can be used and put from any task.
unsafe impl Send for Process {}
// SAFETY: As above.
unsafe impl Sync for Process {}

impl Process {
    /// The process that has the thread `id` in the caller's pid namespace.
    pub(crate) fn find(id: i32) -> Result<Self> {
        let _rcu = rcu::read_lock();
        // SAFETY: The RCU lock keeps the pid, the task and its `signal_struct`. `pid_task` accepts null.
        let pid = unsafe {
            let task = c::pid_task(c::find_vpid(id), c::pid_type_PIDTYPE_PID);
            if task.is_null() {
                return Err(ESRCH);
            }
            c::get_task_pid(task, c::pid_type_PIDTYPE_TGID)
        };
        if pid.is_null() {
            return Err(ESRCH);
        }
        Ok(Self(pid))
    }

    pub(crate) fn key(&self) -> usize {
        self.0 as usize
    }

    pub(crate) fn is_alive(&self) -> bool {
        // SAFETY: By the invariant.
        unsafe { c::wbpace_pid_has_process(self.0) }
    }

    /// The process id in the caller's pid namespace, or 0 if the process is not visible there.
    pub(crate) fn id(&self) -> i32 {
        // SAFETY: By the invariant.
        unsafe { c::pid_vnr(self.0) }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // SAFETY: By the invariant. The call does not sleep.
        unsafe { c::put_pid(self.0) };
    }
}
