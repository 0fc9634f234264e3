// SPDX-License-Identifier: GPL-2.0

//! `/proc/fs/wbpace/rules`. A list of thousands of lines does not fit a sysfs file.
//!
//! C header: `include/linux/proc_fs.h`

use super::{c, instance};
use core::ffi::CStr;
use core::ptr::null_mut;
use kernel::prelude::*;
use kernel::uaccess::{UserPtr, UserSlice};
use wbpace_policy::text::{Subject, Terms};

const DIRECTORY: &CStr = c"fs/wbpace";

/// Longer than any valid line without padding.
const MAX_LINE: usize = 256;

/// The text of the file while it is being read.
///
/// # Invariants
///
/// The pointer is the `seq_file` of a `show` method that is running.
pub(crate) struct Listing(*mut c::seq_file);

impl Listing {
    /// Appends a rule. Does not sleep.
    pub(crate) fn add(&mut self, subject: Subject, terms: Terms) {
        let (kind, id) = match subject {
            Subject::Process(pid) => (c"pid", pid as u64),
            Subject::Cgroup(id) => (c"cgroup", id),
        };
        let format = c"%s %llu rate=%llu weight=%llu max_dirty=%llu\n";
        // SAFETY: By the invariant, and the arguments fit the format.
        unsafe {
            c::seq_printf(
                self.0,
                format.as_char_ptr(),
                kind.as_char_ptr(),
                id,
                terms.rate,
                terms.weight,
                terms.max_dirty,
            )
        };
    }
}

/// # Safety
///
/// Called by `seq_read()`.
unsafe extern "C" fn show(file: *mut c::seq_file, _: *mut c_void) -> c_int {
    // SAFETY: This is an entry point of the `RulesFile`.
    unsafe { instance::get() }.rules.list(&mut Listing(file));
    0
}

/// # Safety
///
/// Called by procfs with a file that is being opened.
unsafe extern "C" fn open(_: *mut c::inode, file: *mut c::file) -> c_int {
    // SAFETY: By the contract. `single_release` is the file's release method.
    unsafe { c::single_open(file, Some(show), null_mut()) }
}

/// # Safety
///
/// Called by procfs with an open file.
unsafe extern "C" fn write(
    file: *mut c::file,
    text: *const c_char,
    length: usize,
    _: *mut c::loff_t,
) -> isize {
    // SAFETY: This is an entry point of the `RulesFile`.
    let state = unsafe { instance::get() };
    // SAFETY: `file` is open, and the initial user namespace is static. The opener counts, so that
    // nobody can have a privileged program write to a descriptor of theirs.
    let allowed =
        unsafe { c::file_ns_capable(file, &raw mut c::init_user_ns, c::CAP_SYS_ADMIN as c_int) };
    let apply = || {
        if !allowed {
            return Err(EPERM);
        }
        let mut buffer = [0; MAX_LINE];
        let line = buffer.get_mut(..length).ok_or(EINVAL)?;
        UserSlice::new(UserPtr::from_addr(text as usize), length)
            .reader()
            .read_slice(line)?;
        state.rules.change(line)
    };
    apply().map_or_else(|error| error.to_errno() as isize, |()| length as isize)
}

pub(super) struct RulesFile {
    operations: KBox<c::proc_ops>,
}

impl RulesFile {
    pub(super) fn create() -> Result<Self> {
        let operations = c::proc_ops {
            proc_open: Some(open),
            proc_read: Some(c::seq_read),
            proc_write: Some(write),
            proc_lseek: Some(c::seq_lseek),
            proc_release: Some(c::single_release),
            ..Default::default()
        };
        let operations = KBox::new(operations, GFP_KERNEL)?;
        // SAFETY: The name is a C string.
        let directory = unsafe { c::proc_mkdir(DIRECTORY.as_char_ptr(), null_mut()) };
        if directory.is_null() {
            return Err(ENOMEM);
        }
        let this = Self { operations };
        // SAFETY: The directory exists, and `drop` removes the file before the operations are freed.
        let file = unsafe {
            c::proc_create(
                c"rules".as_char_ptr(),
                0o600,
                directory,
                &raw const *this.operations,
            )
        };
        if file.is_null() {
            return Err(ENOMEM);
        }
        Ok(this)
    }
}

impl Drop for RulesFile {
    fn drop(&mut self) {
        // SAFETY: The directory exists. The call waits for running methods and closes open files.
        unsafe { c::remove_proc_subtree(DIRECTORY.as_char_ptr(), null_mut()) };
    }
}
