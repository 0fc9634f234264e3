// SPDX-License-Identifier: GPL-2.0

//! A figure that is gathered anew in each epoch.

use super::crowd::epoch_of;
use crate::units::Nanos;

/// A sum or maximum over one epoch. Every paused writer calls in each epoch, so the larger of the last two
/// is complete.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    /// The low bits of the epoch, which wrap after decades.
    epoch: u32,
    latest: u32,
    before: u32,
}

impl Tally {
    fn at(self, now: Nanos) -> Self {
        let epoch = epoch_of(now) as u32;
        match epoch.wrapping_sub(self.epoch) {
            // This caller may have read the clock before the previous one did.
            0 | u32::MAX => self,
            age => Self {
                epoch,
                latest: 0,
                before: if age == 1 { self.latest } else { 0 },
            },
        }
    }

    fn update(&mut self, now: Nanos, change: impl FnOnce(u64) -> u64) {
        *self = self.at(now);
        self.latest = change(self.latest.into()).try_into().unwrap_or(u32::MAX);
    }

    pub(crate) fn add(&mut self, now: Nanos, value: u64) {
        self.update(now, |sum| sum.saturating_add(value));
    }

    pub(crate) fn raise(&mut self, now: Nanos, value: u64) {
        self.update(now, |most| most.max(value));
    }

    pub(crate) fn get(self, now: Nanos) -> u64 {
        let Self { latest, before, .. } = self.at(now);
        latest.max(before).into()
    }
}
