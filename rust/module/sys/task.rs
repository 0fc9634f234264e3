// SPDX-License-Identifier: GPL-2.0

//! The task that dirties pages, its clock, and processes.
//!
//! C header: `include/linux/sched.h`

use super::raw::{c, read_once};
use super::CgroupRef;
use kernel::prelude::*;
use kernel::sync::rcu;
use wbpace_policy::{IoClass, Nanos, Output, Pages, Weight};

/// The monotonic clock.
pub(crate) fn now() -> Nanos {
    // SAFETY: It has no preconditions.
    Nanos(unsafe { c::ktime_get() } as u64)
}

/// Tells the running task from others, in any context.
pub(crate) fn current_key() -> [u64; 2] {
    // SAFETY: It has no preconditions, and a task outlives whatever runs on top of it.
    unsafe {
        let task = c::get_current();
        [task as u64, read_once(&raw const (*task).pid) as u64]
    }
}

pub(super) fn jiffies() -> c_ulong {
    // SAFETY: It has no preconditions.
    unsafe { c::wbpace_jiffies() }
}

pub(super) fn from_jiffies(count: c_ulong) -> Nanos {
    Nanos::SECOND.scaled(count as u64, c::WBPACE_HZ as u64)
}

/// The timer ticks in `length` from `start`. Summed over many spans, the rounding cancels.
pub(super) fn ticks_in(start: Nanos, length: Nanos) -> c_ulong {
    let ticks = |time: Nanos| time.scaled(c::WBPACE_HZ as u64, Nanos::SECOND.0);
    ticks(start.plus(length)).minus(ticks(start)).0 as c_ulong
}

/// The current task, inside `balance_dirty_pages()`. The raw pointer keeps it from leaving that task.
///
/// # Invariants
///
/// `task` is `current`.
pub(crate) struct Dirtier {
    task: *mut c::task_struct,
    /// `jiffies` on entry.
    pub(super) entered: c_ulong,
}

impl Dirtier {
    pub(super) fn current() -> Self {
        Self {
            // SAFETY: It has no preconditions.
            task: unsafe { c::get_current() },
            entered: jiffies(),
        }
    }

    /// Its thread id, and when it was started. No other task has had both.
    pub(crate) fn identity(&self) -> (u64, Nanos) {
        // SAFETY: By the invariant. Only its own `execve` changes either field.
        unsafe { ((*self.task).pid as u64, Nanos((*self.task).start_time)) }
    }

    /// The [`Process::key`] of its process.
    pub(crate) fn process_key(&self) -> usize {
        // SAFETY: By the invariant. A running task keeps its `signal_struct`.
        unsafe { c::wbpace_task_tgid(self.task) as usize }
    }

    /// Its cgroup in the unified hierarchy, unless that is just being removed.
    pub(crate) fn cgroup(&self) -> Option<CgroupRef> {
        let _rcu = rcu::read_lock();
        // SAFETY: The RCU lock keeps a task's cgroup from being freed.
        unsafe { CgroupRef::try_get(c::wbpace_current_cgroup()) }
    }

    /// Zero on a kernel that does not count it.
    pub(crate) fn output(&self) -> Output {
        // SAFETY: They have no preconditions.
        let (calls, bytes) = unsafe { (c::wbpace_write_calls(), c::wbpace_write_bytes()) };
        Output { calls, bytes }
    }

    pub(crate) fn is_realtime(&self) -> bool {
        // SAFETY: It has no preconditions.
        unsafe { c::wbpace_is_realtime() }
    }

    /// Whether it has `PF_LOCAL_THROTTLE`.
    pub(crate) fn is_stacked(&self) -> bool {
        // SAFETY: By the invariant. Only the task itself changes its flags.
        unsafe { (*self.task).flags as usize & c::WBPACE_LOCAL_THROTTLE != 0 }
    }

    pub(crate) fn is_dying(&self) -> bool {
        // SAFETY: It has no preconditions.
        unsafe { c::wbpace_fatal_signal_pending() }
    }

    /// The weight of its I/O priority, which follows its nice value unless `ionice` has set one.
    pub(crate) fn ionice_weight(&self) -> Weight {
        // SAFETY: They have no preconditions.
        let (class, level) = unsafe { (c::wbpace_ioprio_class(), c::wbpace_ioprio_level()) };
        let class = match class as usize {
            c::WBPACE_IOPRIO_RT => IoClass::Realtime,
            c::WBPACE_IOPRIO_IDLE => IoClass::Idle,
            _ => IoClass::BestEffort,
        };
        Weight::of_ionice(class, level as u8)
    }

    /// The pages that it was allowed to dirty before this call.
    pub(crate) fn allowance(&self) -> Pages {
        // SAFETY: By the invariant. Only the task itself uses the field.
        let allowance = unsafe { (*self.task).nr_dirtied_pause };
        Pages(allowance.try_into().unwrap_or(0))
    }

    /// Marks its pages as dealt with, and has it call again after `allowance` more.
    pub(crate) fn grant(&self, allowance: Pages) {
        // SAFETY: By the invariant. Only the task itself uses these fields.
        unsafe {
            (*self.task).nr_dirtied = 0;
            (*self.task).nr_dirtied_pause = allowance.0.min(c_int::MAX as u64 / 2) as c_int;
            (*self.task).dirty_paused_when = jiffies();
        }
    }

    /// Sleeps as I/O wait, until `deadline` or a fatal signal.
    pub(crate) fn sleep_until(&self, deadline: Nanos) {
        let mut expires = deadline.0.min(i64::MAX as u64) as i64;
        // SAFETY: A `Dirtier` exists only in process context, and the caller has checked `BDP_ASYNC`.
        // The task's plug is flushed before its state is set, and the sleep leaves it running.
        unsafe {
            let token = c::wbpace_io_schedule_prepare();
            c::wbpace_set_killable();
            c::schedule_hrtimeout_range(&mut expires, 0, c::hrtimer_mode_HRTIMER_MODE_ABS);
            c::wbpace_io_schedule_finish(token);
            (*self.task).dirty_paused_when = jiffies();
        }
    }
}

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

    /// Its id in the caller's pid namespace, or 0 if it is outside of that.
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
