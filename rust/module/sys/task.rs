// SPDX-License-Identifier: GPL-2.0

//! The task that dirties pages, and its clock.
//!
//! C header: `include/linux/sched.h`

use super::arch::{is_entering_handler, system_call};
use super::raw::{c, read_once};
use super::CgroupRef;
use kernel::prelude::*;
use kernel::sync::rcu;
use wbpace_policy::{IoClass, Nanos, Output, Pages, Signal, Weight};

/// The monotonic clock.
pub(crate) fn now() -> Nanos {
    // SAFETY: The call has no preconditions.
    Nanos(unsafe { c::ktime_get() } as u64)
}

/// Returns the current task's address and pid, which identify it. Callable in any context.
pub(crate) fn current_key() -> [u64; 2] {
    // SAFETY: The call has no preconditions, and `current` is valid even in an interrupt.
    unsafe {
        let task = c::get_current();
        [task as u64, read_once(&raw const (*task).pid) as u64]
    }
}

pub(super) fn jiffies() -> c_ulong {
    // SAFETY: The call has no preconditions.
    unsafe { c::wbpace_jiffies() }
}

pub(super) fn from_jiffies(count: c_ulong) -> Nanos {
    Nanos::SECOND.scaled(count as u64, c::WBPACE_HZ as u64)
}

/// Counts the jiffies that begin in the span of `length` from `start`. Over many spans, the rounding errors
/// cancel.
pub(super) fn ticks_in(start: Nanos, length: Nanos) -> c_ulong {
    let ticks = |time: Nanos| time.scaled(c::WBPACE_HZ as u64, Nanos::SECOND.0);
    ticks(start.plus(length)).minus(ticks(start)).0 as c_ulong
}

/// Whether the current task has never been in the throttle. Callable in any context.
pub(super) fn is_newcomer() -> bool {
    // SAFETY: `current` is valid, even in an interrupt.
    unsafe { read_once(&raw const (*c::get_current()).dirty_paused_when) == 0 }
}

/// Whether the current task ever returns to user space. Callable in any context.
pub(super) fn has_user_space() -> bool {
    // SAFETY: `current` is valid, even in an interrupt.
    let flags = unsafe { read_once(&raw const (*c::get_current()).flags) };
    flags as usize & c::WBPACE_KERNEL_THREAD == 0
}

/// Whether the current task has `PF_KTHREAD`, which a program's `io_uring` workers lack. Callable in any context.
pub(super) fn is_kthread() -> bool {
    // SAFETY: `current` is valid, even in an interrupt.
    let flags = unsafe { read_once(&raw const (*c::get_current()).flags) };
    flags as usize & c::WBPACE_KTHREAD != 0
}

/// Whether the current task has `PF_LOCAL_THROTTLE`, as a loop device's worker does. Callable in any context.
pub(super) fn is_stacked() -> bool {
    // SAFETY: `current` is valid, even in an interrupt.
    let flags = unsafe { read_once(&raw const (*c::get_current()).flags) };
    flags as usize & c::WBPACE_LOCAL_THROTTLE != 0
}

/// Whether the current task belongs to a program, or relays a program's writes. Callable in any context.
pub(super) fn acts_for_program() -> bool {
    !is_kthread() || is_stacked()
}

/// Requests a call of [`super::Operations::resume`] for the current task. Callable in any context.
pub(super) fn request_resume() {
    if has_user_space() {
        // SAFETY: The call only sets `TIF_NOTIFY_RESUME`, whose handlers all tolerate a spurious run.
        unsafe { c::wbpace_notify_resume() };
    }
}

/// The current task, inside a replacement. The raw pointer makes the type `!Send`.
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
            // SAFETY: The call has no preconditions.
            task: unsafe { c::get_current() },
            entered: jiffies(),
        }
    }

    /// Its [`current_key`].
    pub(crate) fn key(&self) -> [u64; 2] {
        [self.task as u64, self.identity().0]
    }

    /// Its thread id, and when it was started. No other task has had both.
    pub(crate) fn identity(&self) -> (u64, Nanos) {
        // SAFETY: By the invariant. Only its own `execve` changes either field.
        unsafe { ((*self.task).pid as u64, Nanos((*self.task).start_time)) }
    }

    /// The [`super::Process::key`] of its process.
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

    /// Returns the task's counts of write calls and bytes, which are zero without `CONFIG_TASK_XACCT`.
    pub(crate) fn output(&self) -> Output {
        // SAFETY: The calls have no preconditions.
        let (calls, bytes) = unsafe { (c::wbpace_write_calls(), c::wbpace_write_bytes()) };
        Output { calls, bytes }
    }

    pub(crate) fn is_realtime(&self) -> bool {
        // SAFETY: The call has no preconditions.
        unsafe { c::wbpace_is_realtime() }
    }

    /// Whether it has `PF_LOCAL_THROTTLE`.
    pub(crate) fn is_stacked(&self) -> bool {
        is_stacked()
    }

    /// Whether `signal_pending()` is true, which it also is for freezing and for task work.
    fn is_interrupted(&self) -> bool {
        // SAFETY: The call has no preconditions.
        unsafe { c::wbpace_signal_pending() }
    }

    pub(crate) fn is_dying(&self) -> bool {
        // SAFETY: The call has no preconditions.
        unsafe { c::wbpace_fatal_signal_pending() }
    }

    /// The signal whose handler it is about to enter, as a mask. The kernel delivers a signal before
    /// [`super::Operations::resume`] is called.
    fn delivered_signal(&self) -> c_ulong {
        if !has_user_space() {
            return 0;
        }
        // SAFETY: A task with a user space has saved its registers on entry.
        let number = unsafe { c::wbpace_user_argument() };
        match u32::try_from(number.wrapping_sub(1)) {
            // SAFETY: It has a user space, and the signal is one of the first 64.
            Ok(bit @ 0..c_ulong::BITS) if unsafe { is_entering_handler(bit) } => {
                // A program can fake these registers, so `SIGKILL` and `SIGSTOP`, which have no handler,
                // are excluded.
                c_ulong::wrapping_shl(1, bit) & !c::WBPACE_STOPPING_SIGNALS
            }
            _ => 0,
        }
    }

    /// The most pressing signal that it has not handled yet.
    pub(crate) fn signal(&self) -> Signal {
        let delivered = self.delivered_signal();
        if delivered == 0 && !self.is_interrupted() {
            return Signal::None;
        }
        // SAFETY: By the invariant. A running task keeps its `signal_struct`.
        let (pending, is_freezing, traps) = unsafe {
            (
                c::wbpace_pending_signals() | delivered,
                c::wbpace_is_freezing(),
                read_once(&raw const (*self.task).jobctl) & c::WBPACE_TRAPS,
            )
        };
        if pending & c::WBPACE_ENDING_SIGNALS != 0 {
            Signal::Ending
        } else if is_freezing || traps != 0 || pending & c::WBPACE_STOPPING_SIGNALS != 0 {
            Signal::Halt
        } else if pending != 0 {
            Signal::Routine
        } else {
            // Only task work or the like is pending, which can wait.
            Signal::None
        }
    }

    /// Whether the task may sleep on its return to user space. That is false for kernel threads, for 32-bit
    /// system calls, and for calls that promise not to block.
    pub(crate) fn may_wait_on_return(&self) -> bool {
        // SAFETY: The call has no preconditions. A 32-bit program's system calls have other numbers.
        if !has_user_space() || unsafe { c::wbpace_in_compat_syscall() } {
            return false;
        }
        // SAFETY: A task with a user space has saved its registers on entry.
        match unsafe { system_call() } {
            c::WBPACE_IO_URING_ENTER | c::WBPACE_IO_SUBMIT => false,
            c::WBPACE_PWRITEV2 => {
                let mut arguments = [0; 6];
                // SAFETY: As above, and there is room for all six.
                unsafe { c::wbpace_syscall_arguments(arguments.as_mut_ptr()) };
                let [.., flags] = arguments;
                flags & c::WBPACE_NOWAIT == 0
            }
            _ => true,
        }
    }

    /// Requests a call of [`super::Operations::resume`] when the task next returns to user space.
    pub(crate) fn request_resume(&self) {
        request_resume()
    }

    /// The task's `nr_dirtied`: the pages counted since it was last given an allowance.
    pub(crate) fn dirtied(&self) -> Pages {
        // SAFETY: By the invariant.
        let pages = unsafe { read_once(&raw const (*self.task).nr_dirtied) };
        Pages(pages.try_into().unwrap_or(0))
    }

    /// Its I/O priority, which follows its nice value unless `ionice` has set one.
    fn ioprio(&self) -> u16 {
        // SAFETY: The call has no preconditions.
        unsafe { c::wbpace_current_ioprio() as u16 }
    }

    /// The weight that corresponds to the task's I/O priority.
    pub(crate) fn ionice_weight(&self) -> Weight {
        let ioprio = self.ioprio().into();
        // SAFETY: The calls have no preconditions.
        let (class, level) = unsafe {
            (
                c::wbpace_ioprio_class(ioprio),
                c::wbpace_ioprio_level(ioprio),
            )
        };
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

    /// Resets `nr_dirtied`, and has the kernel call the throttle again after `allowance` pages.
    pub(crate) fn grant(&self, allowance: Pages) {
        // SAFETY: By the invariant. Only the task itself uses these fields.
        unsafe {
            (*self.task).nr_dirtied = 0;
            (*self.task).nr_dirtied_pause = allowance.0.min(c_int::MAX as u64 / 2) as c_int;
            (*self.task).dirty_paused_when = jiffies();
        }
    }

    /// Sleeps as I/O wait on a high-resolution timer, until `deadline` or a fatal signal.
    pub(crate) fn sleep_until(&self, deadline: Nanos) {
        let mut expires = deadline.0.min(i64::MAX as u64) as i64;
        // SAFETY: A `Dirtier` exists only in process context, and the caller is a `Flusher` or has checked
        // `BDP_ASYNC`. The task's plug is flushed before its state is set, and the sleep leaves it running.
        unsafe {
            let token = c::wbpace_io_schedule_prepare();
            c::wbpace_set_killable();
            c::schedule_hrtimeout_range(&mut expires, 0, c::hrtimer_mode_HRTIMER_MODE_ABS);
            c::wbpace_io_schedule_finish(token);
            (*self.task).dirty_paused_when = jiffies();
        }
    }
}
