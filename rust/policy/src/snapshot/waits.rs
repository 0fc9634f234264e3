// SPDX-License-Identifier: GPL-2.0

//! How often tasks wait for a device.
//!
//! A wait is an `fsync`, `fdatasync`, `msync`, a write with `O_DSYNC` or `O_SYNC`, a `sync_file_range` that
//! waits, a `sync` or a `syncfs`, also after direct I/O. ext4 and FAT report two waits for each `fsync`.

use crate::tuning::{EPOCH, FADING_EPOCHS, FORGOTTEN_EPOCHS};
use crate::units::Nanos;

/// The count is in fixed point, with this value for one wait, so that rounding does not erase a single one.
const ONE: u16 = 64;

/// A count of the waits on one device, which fades by an eighth in each epoch.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Waits {
    /// The low bits of the millisecond of the latest wait. They wrap after 49 days.
    latest: u32,
    count: u16,
}

impl Waits {
    /// When the latest wait was, if there has been one.
    pub(crate) fn latest(self, now: Nanos) -> Option<Nanos> {
        // Another CPU can have noted a wait since the caller read the clock.
        let soon = now.plus(Nanos::SECOND);
        let age = (soon.millis() as u32).wrapping_sub(self.latest);
        (self.count > 0).then(|| Nanos::from_millis(soon.millis().saturating_sub(age.into())))
    }

    fn count_at(self, now: Nanos) -> u16 {
        let then = self.latest(now).unwrap_or(Nanos::ZERO);
        let epochs = (now.0 / EPOCH.0).saturating_sub(then.0 / EPOCH.0);
        (0..epochs.min(FORGOTTEN_EPOCHS)).fold(self.count, |count, _| {
            count.saturating_sub(count.div_ceil(FADING_EPOCHS as u16))
        })
    }

    /// The record with one more wait.
    pub fn after_wait(self, now: Nanos) -> Self {
        Self {
            latest: now.millis() as u32,
            count: self.count_at(now).saturating_add(ONE),
        }
    }

    /// The mean time between the waits of the last two seconds. It grows once they have ended.
    ///
    /// It is two seconds divided by the count. An average of the gaps would be dominated by several waits
    /// in quick succession.
    pub(crate) fn interval(self, now: Nanos) -> Nanos {
        (EPOCH.scaled(FADING_EPOCHS, 1)).scaled(ONE.into(), self.count_at(now).into())
    }

    /// All of it in the lower 48 bits of a word, for a table that takes no lock.
    pub fn to_bits(self) -> u64 {
        (u64::from(self.latest) << 16) | u64::from(self.count)
    }

    /// The inverse of [`Self::to_bits`].
    pub fn from_bits(bits: u64) -> Self {
        Self {
            latest: (bits >> 16) as u32,
            count: bits as u16,
        }
    }
}
