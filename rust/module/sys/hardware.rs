// SPDX-License-Identifier: GPL-2.0

//! Reads from the driver model how the disk behind a bdi is attached, to tell whether it is removable.
//!
//! C headers: `include/linux/device.h`, `include/linux/mmc/host.h`

use super::raw::{bytes_of, c, read_once};
use super::{any_block_device, Bdi, BlockDevice};
use wbpace_policy::Hardware;

/// Adds to `hardware` what `device`, which is the disk or one of its ancestors, shows about the attachment.
///
/// # Safety
///
/// `device` has not been deleted, and its driver is not unbound during the call.
unsafe fn add_ancestor(hardware: &mut Hardware, device: *mut c::device) {
    // SAFETY: By the contract. A device's bus and that bus's name outlive it, and so does a bound driver's name.
    let (bus, driver, port, is_root_hub) = unsafe {
        let (bus, driver, parent) = ((*device).bus, (*device).driver, (*device).parent);
        (
            (!bus.is_null()).then(|| bytes_of((*bus).name)),
            (!driver.is_null()).then(|| bytes_of((*driver).name)),
            (*device).removable as usize,
            parent.is_null() || (*parent).bus != bus,
        )
    };
    hardware.is_raid_volume |= driver == Some(b"aacraid");
    match (bus, port) {
        // A root hub is not plugged into a port, and a USB interface has no `removable` attribute.
        (Some(b"usb"), c::WBPACE_PORT_UNKNOWN | c::WBPACE_PORT_EXTERNAL) if !is_root_hub => {
            hardware.usb_is_external = Some(true);
        }
        (Some(b"usb"), c::WBPACE_PORT_FIXED) => {
            hardware.usb_is_external.get_or_insert(false);
        }
        // A Thunderbolt dock has its own USB host controller, so even its fixed ports are unplugged with it.
        (Some(b"pci"), c::WBPACE_PORT_EXTERNAL) if hardware.usb_is_external.is_some() => {
            hardware.usb_is_external = Some(true);
        }
        // SAFETY: Every device on that bus is embedded in a `struct mmc_card`, whose host is its parent.
        (Some(b"mmc"), _) => unsafe {
            let card = c::wbpace_mmc_card_type(device) as usize;
            if matches!(card, c::WBPACE_MMC_SD | c::WBPACE_MMC_SD_COMBO) {
                hardware.sd_is_in_slot = Some(c::wbpace_mmc_card_is_removable(device));
            }
        },
        _ => {}
    }
}

/// # Safety
///
/// `disk` is a disk whose device is not deleted during the call.
unsafe fn of_disk(disk: &BlockDevice) -> Hardware {
    // SAFETY: By the invariant of `BlockDevice`.
    let flags = unsafe { read_once(&raw const (*disk.disk()).flags) };
    let mut hardware = Hardware {
        claims_removable_medium: flags as usize & c::WBPACE_REMOVABLE != 0,
        is_empty: disk.is_empty(),
        ..Hardware::default()
    };
    let mut device = disk.device();
    while !device.is_null() {
        // SAFETY: By the contract. A driver deletes a device's children before it is unbound from that device.
        unsafe {
            add_ancestor(&mut hardware, device);
            device = (*device).parent;
        }
    }
    hardware
}

/// Describes the disk behind `bdi`, or returns the default if there is none.
///
/// # Safety
///
/// The device of `bdi` is not deleted during the call.
pub(super) unsafe fn of(bdi: &Bdi) -> Hardware {
    if let Some(owner) = bdi.owner() {
        // SAFETY: Only disks own a bdi. By the contract the bdi still holds the disk's device, which is deleted
        // after the bdi's own device.
        return unsafe { of_disk(&BlockDevice::from_device(owner)) };
    }
    let mut hardware = Hardware::default();
    any_block_device(|disk| {
        let is_found = disk.bdi().key() == bdi.key() && !disk.is_partition();
        if is_found {
            // SAFETY: By the contract: the device of a disk is deleted later than that of its bdi.
            hardware = unsafe { of_disk(disk) };
        }
        is_found
    });
    hardware
}
