// SPDX-License-Identifier: GPL-2.0

//! Block devices: which there are, and what is stacked on them.
//!
//! C header: `include/linux/blkdev.h`

use super::raw::{bytes_of, c, read_once};
use super::{symbols, Bdi};
use core::ffi::CStr;
use core::mem::MaybeUninit;
use core::ptr::{null, NonNull};
use kernel::prelude::*;
use kernel::sync::rcu;

/// A disk or a partition.
///
/// # Invariants
///
/// Somebody holds a reference to the `struct device` while this exists. That keeps the name, the disk and the
/// disk's bdi valid, but not the device's parents or its sysfs directory.
pub(crate) struct BlockDevice(*mut c::block_device);

/// A node of sysfs.
///
/// # Invariants
///
/// The value owns one reference to the node, which may already have been removed from sysfs.
pub(super) struct SysfsNode(NonNull<c::kernfs_node>);

impl SysfsNode {
    /// # Safety
    ///
    /// `parent` is a directory that is not freed during the call, and `name` is a C string.
    unsafe fn find(parent: *mut c::kernfs_node, name: *const c_char) -> Option<Self> {
        // SAFETY: By the contract.
        // INVARIANT: The call returns a counted reference, or null.
        NonNull::new(unsafe { c::wbpace_sysfs_get_dirent(parent, name) }).map(Self)
    }

    pub(super) fn as_raw(&self) -> *mut c::kernfs_node {
        self.0.as_ptr()
    }
}

impl Drop for SysfsNode {
    fn drop(&mut self) {
        // SAFETY: By the invariant.
        unsafe { c::kernfs_put(self.as_raw()) };
    }
}

/// Whether `test` holds for any block device. `test` may sleep, and may call this function again.
pub(crate) fn any_block_device(mut test: impl FnMut(&BlockDevice) -> bool) -> bool {
    let mut iterator = MaybeUninit::<c::class_dev_iter>::zeroed();
    let iterator = iterator.as_mut_ptr();
    // SAFETY: The class is registered for as long as the kernel runs. The iterator stays in place.
    unsafe { c::class_dev_iter_init(iterator, symbols::BLOCK_CLASS.get(), null(), null()) };
    let found = loop {
        // SAFETY: The iterator was initialised above.
        let device = unsafe { c::class_dev_iter_next(iterator) };
        if device.is_null() {
            break false;
        }
        // SAFETY: The iterator holds the device until its next step.
        if test(&unsafe { BlockDevice::from_device(device) }) {
            break true;
        }
    };
    // SAFETY: The iterator was initialised above.
    unsafe { c::class_dev_iter_exit(iterator) };
    found
}

impl BlockDevice {
    /// # Safety
    ///
    /// `device` is of the block class, and the invariant holds.
    pub(super) unsafe fn from_device(device: *mut c::device) -> Self {
        // SAFETY: Every device of the class is embedded in a `struct block_device`.
        Self(unsafe { c::wbpace_dev_to_bdev(device) })
    }

    pub(super) fn disk(&self) -> *mut c::gendisk {
        // SAFETY: By the invariant.
        unsafe { (*self.0).bd_disk }
    }

    pub(super) fn device(&self) -> *mut c::device {
        // SAFETY: By the invariant.
        unsafe { &raw mut (*self.0).bd_device }
    }

    fn name(&self) -> *const c_char {
        // SAFETY: By the invariant.
        unsafe { c::wbpace_dev_name(self.device()) }
    }

    pub(super) fn name_bytes(&self) -> &[u8] {
        // SAFETY: By the invariant.
        unsafe { bytes_of(self.name()) }
    }

    /// Whether the device has zero sectors, as without a medium or a backing file.
    pub(crate) fn is_empty(&self) -> bool {
        // SAFETY: By the invariant.
        unsafe { c::wbpace_bdev_is_empty(self.0) }
    }

    pub(crate) fn is_partition(&self) -> bool {
        // SAFETY: By the invariant.
        unsafe { c::wbpace_bdev_is_partition(self.0) }
    }

    /// Whether it is a whole loop device.
    pub(crate) fn is_loop(&self) -> bool {
        // SAFETY: By the invariant. The number never changes.
        !self.is_partition() && unsafe { (*self.disk()).major } as usize == c::WBPACE_LOOP_MAJOR
    }

    pub(crate) fn bdi(&self) -> &Bdi {
        // SAFETY: By the invariant.
        unsafe { Bdi::from_raw((*self.disk()).bdi) }
    }

    /// Returns the address in `bd_holder`, if the device is claimed.
    pub(crate) fn holder_key(&self) -> Option<usize> {
        // SAFETY: By the invariant. The pointer is read as a word and never followed.
        let holder = unsafe { read_once((&raw const (*self.0).bd_holder).cast::<usize>()) };
        (holder != 0).then_some(holder)
    }

    /// Whether `upper` is a mapped device or an array on top of it. The kernel shows that only in sysfs. Can sleep.
    pub(crate) fn carries(&self, upper: &Self) -> bool {
        !upper.is_partition()
            && upper.virtual_directory(c"slaves").is_some_and(|slaves| {
                // SAFETY: `slaves` is a directory, and is held. The name is a C string, by the invariant.
                unsafe { SysfsNode::find(slaves.as_raw(), self.name()) }.is_some()
            })
    }

    /// Looks up `/sys/devices/virtual/block/<device>/<name>`, where `name` must not be a file or link. Each step
    /// holds a reference to its node, so concurrent removal is safe. Can sleep.
    fn virtual_directory(&self, name: &CStr) -> Option<SysfsNode> {
        // SAFETY: The root is never freed.
        let devices = unsafe { SysfsNode::find(c::wbpace_sysfs_root(), c"devices".as_char_ptr()) }?;
        let [unattached, block, name] = [c"virtual", c"block", name].map(|name| name.as_char_ptr());
        [unattached, block, self.name(), name]
            .into_iter()
            .try_fold(devices, |parent, name| {
                // SAFETY: Each of these is a directory, and is held. The names are C strings, by the invariant.
                unsafe { SysfsNode::find(parent.as_raw(), name) }
            })
    }

    /// Its file `loop/backing_file`, if it is a loop device that has one. Can sleep.
    pub(super) fn backing_file_node(&self) -> Option<SysfsNode> {
        if !self.is_loop() {
            return None;
        }
        let directory = self.virtual_directory(c"loop")?;
        // SAFETY: `directory` is a directory, and is held.
        unsafe { SysfsNode::find(directory.as_raw(), c"backing_file".as_char_ptr()) }
    }
}

impl Bdi {
    /// Returns the device of the disk that owns the bdi. It is set from just after registration until unregistration.
    pub(super) fn owner(&self) -> Option<*mut c::device> {
        // SAFETY: By the invariant of `Bdi`. The pointer is read as a word.
        let owner = unsafe { read_once((&raw const (*self.as_raw()).owner).cast::<usize>()) };
        (owner != 0).then_some(owner as *mut _)
    }

    /// Whether the bdi belongs to a disk whose statistics show a completed write, including direct I/O.
    pub(crate) fn has_disk_written(&self) -> bool {
        let _rcu = rcu::read_lock();
        self.owner().is_some_and(|device| {
            // SAFETY: Only disks own a bdi. `del_gendisk()` clears `owner` while its caller holds the disk, whose
            // `struct block_device` and statistics are freed a grace period after that.
            unsafe { c::wbpace_bdev_writes(c::wbpace_dev_to_bdev(device)) > 0 }
        })
    }
}
