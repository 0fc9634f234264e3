// SPDX-License-Identifier: GPL-2.0

//! Learns when a cgroup's `bdi_writeback` goes away. The kernel has no notifier for that.
//!
//! C header: `include/linux/kprobes.h`

use super::raw::c;
use super::{instance, symbols};
use core::ffi::CStr;
use core::mem::offset_of;
use kernel::prelude::*;
use kernel::types::Opaque;

/// The work function that runs after the last reference is dropped.
const RELEASE: &CStr = c"cgwb_release_workfn";

/// # Safety
///
/// Called by kprobes with the registers at the entry of [`RELEASE`].
unsafe extern "C" fn on_release(_: *mut c::kprobe, registers: *mut c::pt_regs) -> c_int {
    // SAFETY: This is the entry point of the `ReleaseProbe`, and `registers` is valid.
    let (state, work) = unsafe { (instance::get(), c::wbpace_first_argument(registers)) };
    // `release_work` is the member of an anonymous union. The address serves only as a key.
    state.forget_writeback(work.wrapping_sub(offset_of!(c::bdi_writeback, __bindgen_anon_1)));
    0
}

pub(super) struct ReleaseProbe(KBox<Opaque<c::kprobe>>);

impl ReleaseProbe {
    pub(super) fn register() -> Result<Self> {
        let probe = c::kprobe {
            symbol_name: RELEASE.as_char_ptr(),
            pre_handler: Some(on_release),
            ..Default::default()
        };
        let probe = KBox::new(Opaque::new(probe), GFP_KERNEL)?;
        // SAFETY: The probe stays in its box until `drop` has unregistered it.
        if unsafe { c::register_kprobe(Opaque::get(&probe)) } != 0 {
            return Err(symbols::lacks(RELEASE));
        }
        Ok(Self(probe))
    }
}

impl Drop for ReleaseProbe {
    fn drop(&mut self) {
        // SAFETY: It is registered. The call waits for running handlers.
        unsafe { c::unregister_kprobe(Opaque::get(&self.0)) };
    }
}
