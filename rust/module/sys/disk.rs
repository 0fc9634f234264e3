// SPDX-License-Identifier: GPL-2.0

//! Block devices: what they hang on, and what is stacked on them.
//!
//! C header: `include/linux/blkdev.h`

use super::raw::{bytes_of, c, read_once};
use super::{symbols, Bdi};
use core::mem::MaybeUninit;
use core::ptr::{null, null_mut};
use kernel::prelude::*;
use kernel::sync::rcu;

/// A disk or a partition.
///
/// # Invariants
///
/// Somebody holds a reference to its device while this exists. That keeps the name, the disk and the
/// disk's bdi, but not the device's parents or its place in sysfs.
pub(crate) struct BlockDevice(*mut c::block_device);

/// Whether `test` holds for any block device. It may sleep, and call this again.
pub(crate) fn any_block_device(mut test: impl FnMut(&BlockDevice) -> bool) -> bool {
    let mut iterator = MaybeUninit::<c::class_dev_iter>::zeroed();
    let iterator = iterator.as_mut_ptr();
    // SAFETY: The class is registered for as long as the kernel runs. The iterator stays in place.
    unsafe { c::class_dev_iter_init(iterator, symbols::BLOCK_CLASS.get(), null(), null()) };
    let found = loop {
        // SAFETY: It was initialised above.
        let device = unsafe { c::class_dev_iter_next(iterator) };
        if device.is_null() {
            break false;
        }
        // SAFETY: Every device of the class is a part of a `struct block_device`.
        // INVARIANT: The iterator holds the device until its next step.
        if test(&BlockDevice(unsafe { c::wbpace_dev_to_bdev(device) })) {
            break true;
        }
    };
    // SAFETY: It was initialised above.
    unsafe { c::class_dev_iter_exit(iterator) };
    found
}

impl BlockDevice {
    fn device(&self) -> *mut c::device {
        // SAFETY: By the invariant.
        unsafe { &raw mut (*self.0).bd_device }
    }

    fn name(&self) -> *const c_char {
        // SAFETY: By the invariant.
        unsafe { c::wbpace_dev_name(self.device()) }
    }

    fn is_partition(&self) -> bool {
        // SAFETY: By the invariant.
        unsafe { c::wbpace_bdev_is_partition(self.0) }
    }

    pub(crate) fn bdi(&self) -> &Bdi {
        // SAFETY: By the invariant.
        unsafe { Bdi::from_raw((*(*self.0).bd_disk).bdi) }
    }

    /// What stands for whoever has claimed it. A filesystem's is [`super::Inode::filesystem_key`].
    pub(crate) fn holder_key(&self) -> Option<usize> {
        // SAFETY: By the invariant. The pointer is read as a word and never followed.
        let holder = unsafe { read_once((&raw const (*self.0).bd_holder).cast::<usize>()) };
        (holder != 0).then_some(holder)
    }

    /// Whether `upper` is a mapped device or an array on top of it. The kernel shows that only in
    /// sysfs, where each step holds its node, whatever is being removed meanwhile. Can sleep.
    pub(crate) fn carries(&self, upper: &Self) -> bool {
        if upper.is_partition() {
            return false;
        }
        let [devices, unattached, block, lower] =
            [c"devices", c"virtual", c"block", c"slaves"].map(|name| name.as_char_ptr());
        // SAFETY: It has no preconditions. The root is never freed.
        let root = unsafe { c::wbpace_sysfs_root() };
        let mut held: *mut c::kernfs_node = null_mut();
        for name in [devices, unattached, block, upper.name(), lower, self.name()] {
            let parent = if held.is_null() { root } else { held };
            // SAFETY: `parent` is the root or is held, and is a directory: only the last name is a
            // link's. The names are C strings, by the invariant. `kernfs_put` accepts null.
            unsafe {
                let child = c::wbpace_sysfs_get_dirent(parent, name);
                c::kernfs_put(core::mem::replace(&mut held, child));
            }
            if held.is_null() {
                return false;
            }
        }
        // SAFETY: The last step took this reference.
        unsafe { c::kernfs_put(held) };
        true
    }

    /// # Safety
    ///
    /// It is a disk whose device has not been deleted, so that its ancestors are there.
    unsafe fn is_pluggable(&self) -> bool {
        // SAFETY: By the invariant.
        let flags = unsafe { read_once(&raw const (*(*self.0).bd_disk).flags) };
        let mut device = self.device();
        while !device.is_null() {
            // SAFETY: By the contract. A device's bus and that bus's name outlive it, and every
            // device on the `mmc` bus is a part of a `struct mmc_card`.
            unsafe {
                let bus = (*device).bus;
                match (!bus.is_null()).then(|| bytes_of((*bus).name)) {
                    Some(b"usb") => return true,
                    Some(b"mmc") => {
                        let card = c::wbpace_mmc_card_type(device) as usize;
                        if card == c::WBPACE_MMC_SD || card == c::WBPACE_MMC_SD_COMBO {
                            return true;
                        }
                    }
                    _ => {}
                }
                device = (*device).parent;
            }
        }
        flags as usize & c::WBPACE_REMOVABLE != 0
    }
}

impl Bdi {
    /// The device of the disk that has registered it, from just after that until it is unregistered.
    fn owner(&self) -> Option<*mut c::device> {
        // SAFETY: By the invariant of `Bdi`. The pointer is read as a word.
        let owner = unsafe { read_once((&raw const (*self.as_raw()).owner).cast::<usize>()) };
        (owner != 0).then_some(owner as *mut _)
    }

    /// Whether it is a disk's, whose statistics show a completed write of any kind.
    pub(crate) fn has_disk_written(&self) -> bool {
        let _rcu = rcu::read_lock();
        self.owner().is_some_and(|device| {
            // SAFETY: Only disks own a bdi. `del_gendisk()` clears the word while its caller holds the
            // disk, whose `struct block_device` and statistics are freed a grace period after that.
            unsafe { c::wbpace_bdev_writes(c::wbpace_dev_to_bdev(device)) > 0 }
        })
    }
}

/// Whether `bdi` is that of a removable medium, a USB disk or an SD card.
///
/// # Safety
///
/// The device of `bdi` is not deleted during the call.
pub(super) unsafe fn is_pluggable(bdi: &Bdi) -> bool {
    if let Some(owner) = bdi.owner() {
        // SAFETY: Only disks own a bdi. By the contract the bdi still holds the disk's device, which
        // is deleted later than its own.
        return unsafe { BlockDevice(c::wbpace_dev_to_bdev(owner)).is_pluggable() };
    }
    any_block_device(|disk| {
        // SAFETY: By the contract: the device of a disk is deleted later than that of its bdi.
        core::ptr::eq(disk.bdi(), bdi) && !disk.is_partition() && unsafe { disk.is_pluggable() }
    })
}
