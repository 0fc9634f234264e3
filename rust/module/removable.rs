// SPDX-License-Identifier: GPL-2.0

//! Whether someone may pull a device out: because of what it is, or of what it is stacked on.

use crate::registry::DeviceState;
use crate::sys::{self, any_block_device, BlockDevice, Flusher};
use crate::Wbpace;
use kernel::prelude::*;
use kernel::sync::{new_spinlock, Arc, SpinLock};
use wbpace_policy::{Nanos, Pages};

/// How long an answer about a stack is kept. Stacks seldom change, and a look visits every disk.
const KEPT: Nanos = Nanos::from_millis(10_000);

/// With less than this dirty, the answer makes no difference.
const WORTH_A_LOOK: Pages = Pages::from_bytes(1 << 20);

/// Enough for a volume, on an encrypted device, on an integrity layer, on an array.
const DEEPEST_STACK: u32 = 4;

#[derive(Clone, Copy, Default)]
pub(crate) struct Removable {
    /// What the operator says. `None` leaves it to what was found.
    pub(crate) told: Option<bool>,
    is_pluggable: bool,
    is_stacked: bool,
    known_until: Nanos,
}

impl Removable {
    pub(crate) fn new(is_pluggable: bool) -> Self {
        Self {
            is_pluggable,
            ..Self::default()
        }
    }

    pub(crate) fn get(&self) -> bool {
        self.told.unwrap_or(self.is_pluggable || self.is_stacked)
    }

    fn is_open(&self, now: Nanos) -> bool {
        self.told.is_none() && !self.is_pluggable && now >= self.known_until
    }

    /// Whether to wake the flusher, which can name the filesystem, to ask for the first look. It asks
    /// for later ones when it runs anyway.
    pub(crate) fn wants_look(&self, dirty: Pages) -> bool {
        dirty >= WORTH_A_LOOK && self.is_open(Nanos::ZERO)
    }
}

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
}

impl Wbpace {
    /// Has it found out whether the flusher's device is stacked on a removable disk, unless that is known.
    pub(crate) fn ask_what_is_beneath(&self, flusher: &Flusher<'_>, device: &Arc<DeviceState>) {
        if !device.data.lock().settings.removable.is_open(sys::now()) {
            return;
        }
        let Some(filesystem) = flusher.filesystem_key() else {
            return;
        };
        self.mailbox
            .question
            .lock()
            .get_or_insert_with(|| Question {
                device: device.clone(),
                root: flusher.wb().bdi().root().key(),
                filesystem,
            });
        flusher.request_chore();
    }

    /// Answers the question. Can sleep, and holds up neither a writer nor a flusher.
    pub(crate) fn do_chore(&self) {
        let Some(question) = self.mailbox.question.lock().take() else {
            return;
        };
        let is_stacked = any_block_device(|lower| {
            let is_removable = self.registry.root_of(lower.bdi()).is_some_and(|state| {
                let own = state.device.data.lock().settings.removable;
                own.told.unwrap_or(own.is_pluggable)
            });
            is_removable && question.reaches(lower, DEEPEST_STACK)
        });
        let removable = &mut question.device.data.lock().settings.removable;
        (removable.is_stacked, removable.known_until) = (is_stacked, sys::now().plus(KEPT));
    }
}
