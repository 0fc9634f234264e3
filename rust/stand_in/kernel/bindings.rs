// SPDX-License-Identifier: GPL-2.0

//! What bindgen makes of `helpers.h` and the module's `glue.h`.

#![allow(
    clippy::all,
    clippy::arithmetic_side_effects,
    clippy::as_underscore,
    clippy::cast_lossless,
    clippy::indexing_slicing,
    clippy::ptr_as_ptr,
    clippy::ref_as_ptr,
    clippy::undocumented_unsafe_blocks,
    improper_ctypes,
    missing_docs,
    non_camel_case_types,
    non_snake_case,
    non_upper_case_globals,
    unreachable_pub,
    unsafe_op_in_unsafe_fn
)]

use crate::ffi;

include!(env!("WBPACE_BINDINGS"));

pub use self::{
    stand_in_get_current as get_current, stand_in_mutex_lock as mutex_lock,
    stand_in_mutex_unlock as mutex_unlock, stand_in_spin_lock as spin_lock,
    stand_in_spin_unlock as spin_unlock,
};
