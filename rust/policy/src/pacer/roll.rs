// SPDX-License-Identifier: GPL-2.0

//! Who is writing, how fast, and what share of the device each is due.

use super::call::Parties;
use crate::laws::{Verdict, View};
use crate::measure::LINGER;
use crate::snapshot::{Pattern, Snapshot};
use crate::state::{Device, Writeback};
use crate::units::{mul_div, Fraction, Maybe, Nanos, Pages, Rate, Ratio, Weight};

/// Fewer writers than this come up against the memory bound gently, and are told apart there. Holding
/// them to an equal share before that would take a recorder beside a copy for hasty.
const CROWD: u64 = 8;

/// The caller's place among those who write to its device.
pub(super) struct Place {
    pub(super) writers: u64,
    pub(super) is_hasty: bool,
    group_weight: Weight,
    group_share: Fraction,
    task_share: Fraction,
}

impl Place {
    /// Counts the caller in, with the `pages` that it has dirtied.
    pub(super) fn take(seen: &Snapshot, pages: Pages, parties: &mut Parties<'_>) -> Self {
        let group_weight = attend(seen, pages, parties);
        let writers = count_writers(parties, seen.caller.weight, group_weight);
        Self {
            writers,
            is_hasty: is_hasty(seen, pages, writers, parties),
            group_weight,
            group_share: parties.device.groups.share(group_weight),
            task_share: parties.group.tasks.share(seen.caller.weight),
        }
    }

    pub(super) fn view<'a>(&self, seen: &Snapshot, parties: &'a Parties<'_>) -> View<'a> {
        View {
            writers: self.writers,
            is_hasty: self.is_hasty,
            group_share: self.group_share,
            task_share: self.task_share,
            activity: Fraction::new(
                parties.account.recent.bytes(),
                parties.device.recent.bytes(),
            ),
            ..View::new(seen, parties.device, parties.wb)
        }
    }

    /// Notes that the caller has used `rate` for the time `spent`, of what the device has `offered`.
    pub(super) fn spend(
        &self,
        seen: &Snapshot,
        (rate, offered): (Rate, Rate),
        spent: Nanos,
        parties: &mut Parties<'_>,
    ) {
        if shares_haste(seen, parties.device) {
            parties.group.haste = parties.account.haste;
        }
        parties.group.tasks.spend(seen.caller.weight, spent);
        let of_group = match offered.part(self.group_share) {
            Rate::ZERO => self.task_share,
            group_rate => Fraction::new(rate.0, group_rate.0),
        };
        parties
            .device
            .groups
            .spend(self.group_weight, spent.part(of_group));
    }
}

/// Counts the caller and its group in, and returns the group's weight.
fn attend(seen: &Snapshot, pages: Pages, parties: &mut Parties<'_>) -> Weight {
    let Parties {
        device,
        wb,
        group,
        account,
    } = parties;
    wb.traffic.book(pages, seen.caller.pattern, &seen.wb);
    device.recent.add(seen.now, pages);
    account.recent.add(seen.now, pages);
    group
        .tasks
        .attend(seen.now, &mut account.seat, seen.caller.weight);
    wb.fair = group.tasks.share(Weight::NORMAL);
    // A group of tasks that all yield does so too, or `ionice` would mean nothing in a cgroup of its own.
    let zeal = Fraction::new(group.tasks.present(), Weight::NORMAL.get());
    let weight = Weight::new(Ratio(seen.caller.group_weight.get()).part(zeal).0);
    device.groups.attend(seen.now, &mut group.seat, weight);
    if weight != Weight::NORMAL {
        device.ranked_until = seen.now.plus(Nanos::SECOND);
    }
    weight
}

/// How many tasks like the caller would make up all who write to the device.
fn count_writers(parties: &Parties<'_>, weight: Weight, group_weight: Weight) -> u64 {
    let (tasks, groups) = (
        parties.group.tasks.present(),
        parties.device.groups.present(),
    );
    mul_div(
        tasks,
        groups,
        weight.get().saturating_mul(group_weight.get()),
    )
    .max(1)
}

/// A script's commands end before any of them is known to be hasty, and would take the device from
/// those of more weight. So where weights compete, the new tasks of a group count as one.
fn shares_haste(seen: &Snapshot, device: &Device) -> bool {
    seen.now < device.ranked_until
        && seen
            .caller
            .born
            .is_some_and(|born| seen.now.minus(born) < LINGER)
}

/// Books `pages`, and returns whether the caller is faster than the device.
fn is_hasty(seen: &Snapshot, pages: Pages, writers: u64, parties: &mut Parties<'_>) -> bool {
    // A crowd can fill memory although each in it is slower than the device.
    let is_crowded = writers >= CROWD && seen.global.memory.backlog() > seen.global.band().freerun;
    let load = pages.scaled(if is_crowded { writers } else { 1 }, 1);
    if shares_haste(seen, parties.device) {
        parties.account.haste = parties.account.haste.max(parties.group.haste);
    }
    let haste = &mut parties.account.haste;
    haste.excuse(seen.now, parties.wb.traffic.waited);
    haste.book(seen.now, load, &parties.device.estimator)
}

/// Finds out whether the filesystem has refused the flusher, so that the device is not blamed.
pub(super) fn check_refusal(seen: &Snapshot, parties: &mut Parties<'_>) {
    let Parties { device, wb, .. } = parties;
    if device.withhold(wb, |withheld| withheld.check(seen.now, &seen.wb)) {
        device.estimator.excuse_silence();
        wb.estimator.excuse_silence();
    }
}

/// Keeps what later decisions need of a verdict on `pages`.
pub(super) fn remember(
    seen: &Snapshot,
    verdict: &Verdict,
    pages: Pages,
    is_hasty: bool,
    device: &mut Device,
    wb: &mut Writeback,
) {
    device.limit = Maybe::new(Some(verdict.device_limit));
    device.exempt(wb, &seen.wb, verdict.exempt);
    let is_counted = verdict.flush.streams_up_to.is_some();
    if is_counted
        && verdict.position.is_free()
        && !is_hasty
        && seen.caller.pattern == Pattern::Stream
    {
        device.note_unhurried(seen.now, pages);
    }
    if verdict.has_outlasted {
        wb.traffic.outlasted_until = seen.now.plus(LINGER);
    }
}
