// SPDX-License-Identifier: GPL-2.0

//! A file in `/proc` that shows many lines and accepts one line per write, for data that does not fit sysfs.
//!
//! C header: `include/linux/proc_fs.h`

use super::raw::c;
use super::{instance, Listing};
use core::ffi::CStr;
use core::ptr::null_mut;
use kernel::prelude::*;
use kernel::uaccess::{UserPtr, UserSlice};

/// Longer than any valid line without padding.
const MAX_LINE: usize = 256;

/// # Safety
///
/// Called by `seq_read()`.
unsafe extern "C" fn show(file: *mut c::seq_file, _: *mut c_void) -> c_int {
    // SAFETY: This is an entry point of the `ProcFile`, and the listing ends with it.
    unsafe { instance::get().list(&mut Listing::new(file)) };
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
    // SAFETY: This is an entry point of the `ProcFile`.
    let state = unsafe { instance::get() };
    // SAFETY: `file` is open, and the initial user namespace is static. The opener's credentials are
    // checked, so that nobody can trick a privileged program into writing to their descriptor.
    let allowed =
        unsafe { c::file_ns_capable(file, &raw mut c::init_user_ns, c::CAP_SYS_ADMIN as c_int) };
    let apply = || -> Result {
        if !allowed {
            return Err(EPERM);
        }
        let mut buffer = [0; MAX_LINE];
        let line = buffer.get_mut(..length).ok_or(EINVAL)?;
        UserSlice::new(UserPtr::from_addr(text as usize), length)
            .reader()
            .read_slice(line)?;
        state.take_line(line)?;
        super::work::request_tidying();
        Ok(())
    };
    apply().map_or_else(|error| error.to_errno() as isize, |()| length as isize)
}

pub(super) struct ProcFile {
    directory: &'static CStr,
    operations: KBox<c::proc_ops>,
}

impl ProcFile {
    pub(super) fn create(path: &'static CStr, name: &CStr) -> Result<Self> {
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
        let directory = unsafe { c::proc_mkdir(path.as_char_ptr(), null_mut()) };
        if directory.is_null() {
            return Err(ENOMEM);
        }
        let this = Self {
            directory: path,
            operations,
        };
        // SAFETY: The directory exists, and `drop` removes the file before the operations are freed.
        let file = unsafe {
            c::proc_create(
                name.as_char_ptr(),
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

impl Drop for ProcFile {
    fn drop(&mut self) {
        // SAFETY: The directory exists. The call waits for running methods and closes open files.
        unsafe { c::remove_proc_subtree(self.directory.as_char_ptr(), null_mut()) };
    }
}
