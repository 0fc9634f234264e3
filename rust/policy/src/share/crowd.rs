// SPDX-License-Identifier: GPL-2.0

//! A [`Crowd`] is the set of tasks or cgroups that share one rate. It counts these *members* at constant cost.
//!
//! Two sums are kept for each [`EPOCH`]. *Present* is the weight of the members that were seen; a member's
//! [`Seat`] keeps it from being counted twice. *Used* is weight × the time for which members spent their
//! share, divided by the length of the epoch: a greedy writer adds its weight, and one that takes a tenth
//! of its share adds a tenth of it.
//!
//! The rate is divided by *used*, but by no more than *present*. If all writers are greedy, that is exact
//! from their first calls on. What light or limited writers leave goes to the others.
//!
//! A member can miss epochs while it waits for a lock, as threads on one file do, and still earns its
//! share in them. It is counted for those too when it returns.

use crate::tuning::{EPOCH, SHARE_SAVINGS};
use crate::units::{mul_div, Fraction, Nanos, Weight};

/// The number of the epoch that holds `now`. Zero is before all of them.
pub(crate) fn epoch_of(now: Nanos) -> u64 {
    (now.0 / EPOCH.0).saturating_add(1)
}

/// A member's mark: the last epoch in which it was counted.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Seat(u64);

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Crowd {
    epoch: u64,
    present: u64,
    present_before: u64,
    /// Weight × the epochs that returning members have missed.
    late: u64,
    late_before: u64,
    /// Weight × nanoseconds.
    spent: u64,
    used_before: u64,
}

impl Crowd {
    /// Notes that a member is here, and returns whether it is for the first time in this epoch.
    pub(crate) fn attend(&mut self, now: Nanos, seat: &mut Seat, weight: Weight) -> bool {
        let epoch = epoch_of(now);
        if epoch == self.epoch.saturating_add(1) {
            // Calls bunch up in some epochs, so the figure rises at once and falls gradually.
            let used = (self.spent / EPOCH.0).max(mul_div(self.used_before, 3, 4));
            let most = self.present.saturating_add(self.late());
            // A sleep is booked when it begins, so what exceeds one epoch belongs to the next.
            let whole = most.saturating_mul(EPOCH.0);
            *self = Self {
                epoch,
                spent: self.spent.saturating_sub(whole).min(whole),
                present_before: self.present,
                late_before: self.late.max(mul_div(self.late_before, 3, 4)),
                used_before: used.min(most),
                ..Self::default()
            };
        } else if epoch > self.epoch {
            *self = Self {
                epoch,
                ..Self::default()
            };
        }
        let is_first = seat.0 != self.epoch;
        if is_first {
            let missed = self.epoch.saturating_sub(seat.0).saturating_sub(1);
            if seat.0 != 0 && missed <= SHARE_SAVINGS.0 / EPOCH.0 {
                self.late = self
                    .late
                    .saturating_add(weight.get().saturating_mul(missed));
            }
            seat.0 = self.epoch;
            self.present = self.present.saturating_add(weight.get());
        }
        is_first
    }

    /// The same for a cgroup, but without counting missed epochs. Its tasks are counted for those already,
    /// and counting them at each level would shrink their share each time.
    pub(crate) fn attend_afresh(&mut self, now: Nanos, seat: &mut Seat, weight: Weight) {
        if seat.0 != epoch_of(now).max(self.epoch) {
            *seat = Seat::default();
        }
        let was_empty = epoch_of(now) > self.epoch.saturating_add(1);
        self.attend(now, seat, weight);
        // Members that return after all were blocked are assumed to use their whole share, until that has
        // been measured.
        if was_empty {
            self.used_before = u64::MAX;
        }
    }

    /// Notes that a member spent its share for `time`.
    pub(crate) fn spend(&mut self, weight: Weight, time: Nanos) {
        self.spent = self
            .spent
            .saturating_add(weight.get().saturating_mul(time.0));
    }

    /// The weight of all members.
    pub(crate) fn present(&self) -> u64 {
        self.present.max(self.present_before)
    }

    fn late(&self) -> u64 {
        self.late.max(self.late_before)
    }

    /// The part that a member of this weight would get if all took theirs.
    pub(crate) fn nominal_share(&self, weight: Weight) -> Fraction {
        Fraction::new(weight.get(), self.present())
    }

    /// The weight among which the rate is divided.
    pub(crate) fn used(&self) -> u64 {
        let used = (self.spent / EPOCH.0).max(self.used_before);
        used.min(self.present().saturating_add(self.late()))
    }

    /// The part of the rate that a member of this weight gets.
    pub(crate) fn share(&self, weight: Weight) -> Fraction {
        Fraction::new(weight.get(), self.used())
    }
}
