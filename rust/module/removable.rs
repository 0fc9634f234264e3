// SPDX-License-Identifier: GPL-2.0

//! Whether someone may pull a device out: because of what it is, or of what it is stacked on.

use crate::sys::{self, any_block_device, Bdi, BlockDevice};
use crate::Wbpace;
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

    /// Whether to wake the flusher for a look. That can sleep, so a writer never takes it.
    pub(crate) fn wants_look(&self, now: Nanos, dirty: Pages) -> bool {
        dirty >= WORTH_A_LOOK && self.is_open(now)
    }
}

/// Whether `lower` is, or carries, the disk of `bdi` or one of the `filesystem`.
fn reaches(lower: &BlockDevice, bdi: &Bdi, filesystem: Option<usize>, depth: u32) -> bool {
    let holder = lower.holder_key();
    if core::ptr::eq(lower.bdi(), bdi) || (holder.is_some() && holder == filesystem) {
        return true;
    }
    match (holder, depth.checked_sub(1)) {
        (Some(_), Some(depth)) => {
            any_block_device(|upper| lower.carries(upper) && reaches(upper, bdi, filesystem, depth))
        }
        _ => false,
    }
}

impl Wbpace {
    /// Finds out whether `bdi` is stacked on a removable disk, unless that is known. A bdi that is no
    /// disk's, as with btrfs and fuseblk, is traced through its `filesystem`. Can sleep.
    pub(crate) fn look_beneath(&self, bdi: &Bdi, filesystem: impl FnOnce() -> Option<usize>) {
        let Some(root) = self.registry.root_of(bdi) else {
            return;
        };
        let now = sys::now();
        if !root.device.data.lock().settings.removable.is_open(now) {
            return;
        }
        let filesystem = filesystem();
        let is_stacked = any_block_device(|lower| {
            let is_removable = self.registry.root_of(lower.bdi()).is_some_and(|state| {
                let own = state.device.data.lock().settings.removable;
                own.told.unwrap_or(own.is_pluggable)
            });
            is_removable && reaches(lower, bdi, filesystem, DEEPEST_STACK)
        });
        // Without a dirty inode, a filesystem cannot be traced.
        if is_stacked || filesystem.is_some() {
            let removable = &mut root.device.data.lock().settings.removable;
            (removable.is_stacked, removable.known_until) = (is_stacked, now.plus(KEPT));
        }
    }
}
