// SPDX-License-Identifier: GPL-2.0

//! Finds out whether other tasks are blocked on a lock that the current task's write may hold.
//!
//! The throttle is not told which file is being written, so this checks the files that the task has open
//! for writing. A false positive only moves a rate limit's wait to the end of the system call.
//!
//! C header: `include/linux/fdtable.h`

use super::raw::c;
use super::{Dirtier, Inode};
use wbpace_policy::{Contention, InodeKind};

/// The most file descriptors that are checked under the table's spinlock.
const LONGEST_WALK: u32 = 1024;

/// # Safety
///
/// `file` is not released during the call.
unsafe fn contention_of(file: *mut c::file) -> Contention {
    // SAFETY: By the contract, and a file holds its inode.
    let (inode, is_writable) = unsafe {
        (
            Inode::from_raw((*file).f_inode),
            c::wbpace_file_is_writable(file),
        )
    };
    if !is_writable || inode.kind() == InodeKind::Metadata {
        return Contention::None;
    }
    // SAFETY: By the contract. `f_pos_lock` shares a union with a field that only pipes use.
    if unsafe { c::wbpace_file_is_contended(file) } {
        inode.contention().max(Contention::Task)
    } else {
        inode.contention()
    }
}

impl Dirtier {
    /// Returns who is waiting for any file that the task may be writing. Does not sleep.
    pub(crate) fn contention(&self) -> Contention {
        // SAFETY: A `Dirtier` stays in its task, and only that task replaces its table.
        let files = unsafe { (*c::get_current()).files };
        if files.is_null() {
            return Contention::None;
        }
        // SAFETY: The task holds the table. Its lock keeps each file in it from being released, and is
        // only taken in process context.
        unsafe {
            c::spin_lock(c::wbpace_files_lock(files));
            let found = (0..c::wbpace_files_room(files).min(LONGEST_WALK))
                .map(|fd| c::wbpace_files_lookup(files, fd))
                .filter(|file| !file.is_null())
                .fold(Contention::None, |found, file| {
                    found.max(contention_of(file))
                });
            c::spin_unlock(c::wbpace_files_lock(files));
            found
        }
    }
}
