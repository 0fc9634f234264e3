// SPDX-License-Identifier: GPL-2.0

//! The module's sysfs directory on every bdi. `interface/declare.c` declares its files.
//!
//! C header: `include/linux/device/class.h`

use super::raw::{bytes_of, c};
use super::value::emit;
use super::{hardware, instance, symbols, Bdi};
use kernel::error::to_result;
use kernel::prelude::*;
use kernel::types::Opaque;

/// # Safety
///
/// `device` is of the bdi class, and is not deleted during `'a`.
unsafe fn bdi_of<'a>(device: *mut c::device) -> &'a Bdi {
    // SAFETY: Such a device has its bdi as driver data from before it is added, and a bdi deletes its
    // device before it is freed.
    unsafe { Bdi::from_raw((*device).driver_data.cast()) }
}

/// # Safety
///
/// Called by sysfs for a file of `wbpace_attribute_group`.
#[no_mangle]
unsafe extern "C" fn wbpace_attribute_show(
    device: *mut c::device,
    attribute: *mut c::device_attribute,
    page: *mut c_char,
) -> isize {
    // SAFETY: This is an entry point of the `BdiInterface`: removing a group waits for its methods.
    // The group is only on bdi devices, and its attributes are static.
    let (state, bdi, name) = unsafe {
        (
            instance::get(),
            bdi_of(device),
            bytes_of((*attribute).attr.name),
        )
    };
    // SAFETY: `page` comes from sysfs.
    unsafe { emit(page, state.show(bdi, name)) as isize }
}

/// # Safety
///
/// Called by sysfs for a file of `wbpace_attribute_group`.
#[no_mangle]
unsafe extern "C" fn wbpace_attribute_store(
    device: *mut c::device,
    attribute: *mut c::device_attribute,
    text: *const c_char,
    length: usize,
) -> isize {
    // SAFETY: As in `wbpace_attribute_show`.
    let (state, bdi, name) = unsafe {
        (
            instance::get(),
            bdi_of(device),
            bytes_of((*attribute).attr.name),
        )
    };
    // SAFETY: sysfs passes `length` bytes that stay unchanged during the call.
    let text = unsafe { core::slice::from_raw_parts(text.cast(), length) };
    state
        .store(bdi, name, text)
        .map_or_else(|error| error.to_errno() as isize, |()| length as isize)
}

/// # Safety
///
/// Called by the driver core for a device of the bdi class.
unsafe extern "C" fn add_device(device: *mut c::device) -> c_int {
    // SAFETY: This is an entry point of the `BdiInterface`, and the class's mutex holds off deletion.
    let (state, bdi) = unsafe { (instance::get(), bdi_of(device)) };
    // SAFETY: As above. A disk's device is deleted after that of its bdi.
    let hardware = unsafe { hardware::of(bdi) };
    let added = state.add_device(bdi, hardware).and_then(|()| {
        // SAFETY: The device has been added to sysfs, and `remove_device` removes the group.
        to_result(unsafe {
            c::sysfs_create_group(
                &raw mut (*device).kobj,
                &raw const c::wbpace_attribute_group,
            )
        })
    });
    if added.is_err() {
        pr_warn!("out of memory: a device gets no settings of its own\n");
        state.remove_device(bdi);
    }
    0
}

/// # Safety
///
/// Called by the driver core for a device of the bdi class.
unsafe extern "C" fn remove_device(device: *mut c::device) {
    // SAFETY: As in `add_device`.
    let (state, bdi) = unsafe { (instance::get(), bdi_of(device)) };
    if state.remove_device(bdi) {
        // SAFETY: A device has state only if it has the group too, and it is still in sysfs.
        unsafe {
            c::sysfs_remove_group(
                &raw mut (*device).kobj,
                &raw const c::wbpace_attribute_group,
            )
        };
    }
}

/// A class interface that is told of every bdi, present or added later.
pub(super) struct BdiInterface(KBox<Opaque<c::class_interface>>);

impl BdiInterface {
    pub(super) fn register() -> Result<Self> {
        let interface = c::class_interface {
            class: symbols::BDI_CLASS.get(),
            add_dev: Some(add_device),
            remove_dev: Some(remove_device),
            ..Default::default()
        };
        let interface = KBox::new(Opaque::new(interface), GFP_KERNEL)?;
        // SAFETY: The interface stays in its box until `drop` has unregistered it.
        to_result(unsafe { c::class_interface_register(Opaque::get(&interface)) })?;
        Ok(Self(interface))
    }
}

impl Drop for BdiInterface {
    fn drop(&mut self) {
        // SAFETY: The interface is registered. The call runs `remove_device` for every device.
        unsafe { c::class_interface_unregister(Opaque::get(&self.0)) };
    }
}
