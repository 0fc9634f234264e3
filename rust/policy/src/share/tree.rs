// SPDX-License-Identifier: GPL-2.0

//! Divides a device down the cgroup tree. A task's *lineage* is its cgroups, from the outermost to its own.
//!
//! ```text
//!   device ─┬─ one  1/2 ─── task  1/2            Each cgroup is a member of its parent's Crowd.
//!           └─ many 1/2 ─┬─ a 1/2 ─ task  1/4    A task's share is the product along its lineage.
//!                        └─ b 1/2 ─ task  1/4
//! ```
//!
//! `io.weight` ranks a cgroup among its siblings. A rule's weight, or a low `ionice` on all its tasks, sets the
//! cgroup's *rank*, which counts against every other writer: each ancestor's weight is scaled by the highest rank
//! that is active below it. So two cgroups with rules keep their ratio wherever they are in the tree.

use super::crowd::{Crowd, Seat};
use super::tally::Tally;
use crate::measure::Lead;
use crate::tuning::UNRIVALLED;
use crate::units::{mul_div, Fraction, Nanos, Rate, Weight};

/// The most levels that count, from the top. A desktop's applications are at the sixth.
pub const DEEPEST_LEVEL: usize = 6;

/// The state of one cgroup on one device.
#[derive(Clone, Copy, Debug, Default)]
pub struct Group {
    /// Its tasks, and the cgroups below it.
    pub(crate) members: Crowd,
    seat: Seat,
    rank: Tally,
    /// The [`Lead`] that its new tasks share while weights compete.
    pub(crate) lead: Lead,
}

/// One of the cgroups that a task is in.
#[derive(Clone, Copy, Debug, Default)]
pub struct Level {
    /// Its state.
    pub group: Group,
    /// Its `io.weight`, unless a rule gives it a weight.
    pub weight: Weight,
}

impl Level {
    fn weight_at(&self, now: Nanos) -> Weight {
        let rank = self.group.rank.get(now);
        Weight::new(mul_div(self.weight.get(), rank, Weight::NORMAL.get()))
    }
}

/// What the innermost cgroup of a lineage is due.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Due {
    /// Its share, including what others leave unused.
    pub(crate) share: Fraction,
    /// Its share if every active cgroup used its own in full.
    pub(crate) nominal: Fraction,
    /// Whether any weight on the way is not the normal one.
    pub(crate) is_weighted: bool,
    /// At how many levels it has rivals.
    pub(crate) forks: u8,
}

/// Counts each cgroup of `lineage` as active in its parent, and the outermost one in the `device`.
pub(crate) fn attend(now: Nanos, device: &mut Crowd, lineage: &mut [Level], rank: Weight) -> Due {
    let (mut siblings, mut due) = (device, Due::default());
    for level in lineage {
        level.group.rank.raise(now, rank.get());
        let weight = level.weight_at(now);
        siblings.attend_afresh(now, &mut level.group.seat, weight);
        let share = siblings.share(weight);
        due = Due {
            share: due.share.times(share),
            nominal: due.nominal.times(siblings.nominal_share(weight)),
            is_weighted: due.is_weighted || weight != Weight::NORMAL,
            forks: (due.forks).saturating_add(share.is_below(UNRIVALLED).into()),
        };
        siblings = &mut level.group.members;
    }
    due
}

/// Notes that a task has used `rate` for the time `spent`, out of the rate that the device has `offered`.
/// If that is zero, `of_group`, the task's part of its innermost cgroup, counts as the part used.
pub(crate) fn spend(
    now: Nanos,
    device: &mut Crowd,
    lineage: &mut [Level],
    (rate, mut offered): (Rate, Rate),
    (spent, of_group): (Nanos, Fraction),
) {
    let mut siblings = device;
    for level in lineage {
        let weight = level.weight_at(now);
        offered = offered.part(siblings.share(weight));
        let used = match offered {
            Rate::ZERO => of_group,
            _ => Fraction::new(rate.0, offered.0),
        };
        // The weight is limited to the total in use. A heavy cgroup that is offered everything would
        // otherwise count as using much of its weight even if it took only a little.
        let counted = Weight::new(siblings.used()).max(Weight::NORMAL).min(weight);
        siblings.spend(counted, spent.part(used));
        siblings = &mut level.group.members;
    }
}
