// SPDX-License-Identifier: GPL-2.0

//! Finds out whether a device is stacked on a removable disk, and whether the disks of a filesystem with a
//! bdi of its own have ever completed a write.
//!
//! That takes locks whose holders can be waiting for writeback, so the flusher only asks, and a work
//! item answers.

use super::registry::{DeviceState, Registry};
use crate::sys::{self, any_block_device, BlockDevice, Flusher};
use kernel::prelude::*;
use kernel::sync::{new_spinlock, Arc, SpinLock};

/// Enough for a volume, on an encrypted device, on an integrity layer, on an array.
const DEEPEST_STACK: u32 = 4;

/// A device whose stack is to be looked at. The keys are compared, and never followed.
struct Question {
    device: Arc<DeviceState>,
    /// The [`crate::sys::Writeback::key`] of its root.
    root: usize,
    /// A bdi that is no disk's, as with btrfs and fuseblk, is traced through its filesystem.
    filesystem: usize,
}

impl Question {
    /// Whether `lower` is, or carries, the device.
    fn reaches(&self, lower: &BlockDevice, depth: u32) -> bool {
        let holder = lower.holder_key();
        if lower.bdi().root().key() == self.root || holder == Some(self.filesystem) {
            return true;
        }
        match (holder, depth.checked_sub(1)) {
            (Some(_), Some(depth)) => {
                any_block_device(|upper| lower.carries(upper) && self.reaches(upper, depth))
            }
            _ => false,
        }
    }
}

/// Holds one question. Whoever finds it taken asks again with its next batch.
#[pin_data]
pub(crate) struct Mailbox {
    #[pin]
    question: SpinLock<Option<Question>>,
}

impl Mailbox {
    pub(crate) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            question <- new_spinlock!(None),
        })
    }

    /// Has it found out whether the flusher's device is stacked on a removable disk, unless that is known.
    pub(crate) fn ask(&self, flusher: &Flusher<'_>, device: &Arc<DeviceState>) {
        if !device.data.lock().settings.removable.is_open(sys::now()) {
            return;
        }
        let Some(filesystem) = flusher.filesystem_key() else {
            return;
        };
        self.question.lock().get_or_insert_with(|| Question {
            device: device.clone(),
            root: flusher.wb().bdi().root().key(),
            filesystem,
        });
        flusher.request_work();
    }

    /// Answers the question. Can sleep, and holds up neither a writer nor a flusher.
    pub(crate) fn answer(&self, registry: &Registry) {
        let Some(question) = self.question.lock().take() else {
            return;
        };
        let is_stacked = any_block_device(|lower| {
            let is_removable = registry
                .root_of(lower.bdi())
                .is_some_and(|state| state.device.data.lock().settings.removable.passes_on());
            is_removable && question.reaches(lower, DEEPEST_STACK)
        });
        let is_untried = !question.device.data.lock().control.has_worked();
        let has_worked = is_untried
            && any_block_device(|disk| {
                disk.holder_key() == Some(question.filesystem) && disk.bdi().has_disk_written()
            });
        let device = &mut *question.device.data.lock();
        device.settings.removable.note_look(sys::now(), is_stacked);
        if has_worked {
            device.control.note_direct_write();
        }
    }
}
