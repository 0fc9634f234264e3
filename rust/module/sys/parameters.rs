// SPDX-License-Identifier: GPL-2.0

//! Module parameters that are parsed and formatted in Rust.
//!
//! They are used before a module's `init` and after its `exit`, so they belong to a type and not to an
//! instance.
//!
//! C header: `include/linux/moduleparam.h`

use super::raw::{bytes_of, c};
use super::value::{emit, Value};
use kernel::prelude::*;

/// The parameters that are declared with `wbpace_parameter_ops`.
pub(crate) trait Parameters {
    fn show(name: &[u8]) -> Result<Value>;

    fn store(name: &[u8], text: &[u8]) -> Result;
}

/// # Safety
///
/// Called as the `get` method of a static parameter.
unsafe extern "C" fn get<T: Parameters>(
    page: *mut c_char,
    parameter: *const c::kernel_param,
) -> c_int {
    // SAFETY: The parameter and its name are static, and `page` comes from sysfs.
    unsafe { emit(page, T::show(bytes_of((*parameter).name))) }
}

/// # Safety
///
/// Called as the `set` method of a static parameter.
unsafe extern "C" fn set<T: Parameters>(
    text: *const c_char,
    parameter: *const c::kernel_param,
) -> c_int {
    // SAFETY: The parameter and its name are static. Without `KERNEL_PARAM_OPS_FL_NOARG`, `text` is
    // always a C string.
    let (name, text) = unsafe { (bytes_of((*parameter).name), bytes_of(text)) };
    T::store(name, text).map_or_else(Error::to_errno, |()| 0)
}

/// A `struct kernel_param_ops`.
#[repr(transparent)]
pub(crate) struct ParameterOps(c::kernel_param_ops);

impl ParameterOps {
    pub(crate) const fn of<T: Parameters>() -> Self {
        Self(c::kernel_param_ops {
            flags: 0,
            set: Some(set::<T>),
            get: Some(get::<T>),
            free: None,
        })
    }
}

/// Defines `wbpace_parameter_ops` for an implementation of [`Parameters`].
macro_rules! declare_parameters {
    ($kind:ty) => {
        #[allow(unsafe_code)]
        #[no_mangle]
        static wbpace_parameter_ops: $crate::sys::ParameterOps =
            $crate::sys::ParameterOps::of::<$kind>();
    };
}
pub(crate) use declare_parameters;
