// SPDX-License-Identifier: GPL-2.0

//! Who is writing, how fast, and what share of the device each is due.

use super::call::{Call, Parties};
use crate::laws::{Verdict, View, CROWD};
use crate::measure::LINGER;
use crate::share::{tree, Account, Crowd, Level, EPOCH};
use crate::snapshot::{Pattern, Snapshot};
use crate::state::{Device, Writeback};
use crate::units::{Fraction, Maybe, Nanos, Pages, Rate, Ratio, Weight};

/// How long it is remembered who competes. It spans several epochs, and a flusher's rest between batches.
const MEMORY: Nanos = Nanos::SECOND;

/// What the kernel leaves of an allowance that is recalled.
const RECALLED: Pages = Pages::from_bytes(32 << 10);

/// What callers of one kind have done without a decision, all in one epoch.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Arrears {
    pub(super) pages: Pages,
    pub(super) spent: Nanos,
    /// How many of them had not been seen in that epoch.
    returned: u64,
    latest: Nanos,
}

impl Arrears {
    pub(super) fn add(&mut self, now: Nanos, pages: Pages, spent: Nanos, is_first: bool) {
        *self = Self {
            pages: self.pages.plus(pages),
            spent: self.spent.plus(spent),
            returned: self.returned.saturating_add(is_first.into()),
            latest: self.latest.max(now),
        };
    }
}

/// The caller's place among those who write to its device.
pub(super) struct Place {
    writers: u64,
    pub(super) is_hasty: bool,
    is_reading: bool,
    group_share: Fraction,
    nominal_group_share: Fraction,
    task_share: Fraction,
    nominal_share: Fraction,
}

impl Place {
    /// Counts the caller and its cgroups in, with the `pages` that it has dirtied and the `arrears` of its kind.
    pub(super) fn take(
        seen: &Snapshot,
        pages: Pages,
        arrears: &Arrears,
        parties: &mut Parties<'_>,
    ) -> Self {
        let (now, caller) = (seen.now, &seen.caller);
        let Parties {
            device,
            wb,
            lineage,
            account,
        } = parties;
        device.charge(arrears.latest, arrears.pages);
        wb.traffic.book(pages.plus(arrears.pages), caller, &seen.wb);
        // A cap that holds the whole device back is also what is measured of it.
        let reach = device.estimator.bandwidth().scaled(3, 2);
        wb.traffic.is_capped = caller.cap.is_some_and(|cap| cap < reach);
        device.recent.add(now, pages.plus(arrears.pages));
        account.recent.add(now, pages);

        let peers = peers(device, lineage);
        peers.catch_up(arrears.latest, arrears.returned, caller.weight);
        let is_first = peers.attend(now, &mut account.seat, caller.weight);
        let peers = *peers;
        wb.fair = peers.share(Weight::NORMAL);
        // A group of tasks that all yield does so too, or `ionice` would mean nothing in a cgroup of its own.
        let zeal = Fraction::new(peers.present(), Weight::NORMAL.get());
        let rank = Weight::new(Ratio(caller.group_weight.get()).part(zeal).0);
        let due = tree::attend(now, &mut device.groups, lineage, rank);
        if due.is_weighted {
            device.weighted_until = now.plus(MEMORY);
        }
        if due.forks > 1 {
            device.nested_until = now.plus(MEMORY);
        }

        let nominal_share = due.nominal.times(peers.nominal_share(caller.weight));
        // Epochs that a lone task has missed would lower its cgroup's share against the others'.
        let task_share = if device.is_ranked(now) && peers.present() == caller.weight.get() {
            Fraction::ALL
        } else {
            peers.share(caller.weight)
        };
        let writers = nominal_share.count();
        let is_hasty = is_hasty(seen, pages, writers, parties);
        let hasty = arrears
            .returned
            .saturating_add((is_first && is_hasty).into());
        if hasty > 0 {
            (parties.device.division).attend(now, caller.pattern, nominal_share, hasty);
        }
        Self {
            writers,
            is_hasty,
            is_reading: parties.account.note_input(now, caller.input),
            group_share: due.share,
            nominal_group_share: due.nominal,
            task_share,
            nominal_share,
        }
    }

    pub(super) fn view<'a>(
        &self,
        seen: &Snapshot,
        device: &'a Device,
        wb: &'a Writeback,
        account: &Account,
        call: &Call,
    ) -> View<'a> {
        View {
            writers: self.writers,
            is_hasty: self.is_hasty,
            is_reading: self.is_reading,
            stopped: call.stopped,
            group_share: self.group_share,
            task_share: self.task_share,
            nominal_share: self.nominal_share,
            nominal_group_share: self.nominal_group_share,
            activity: Fraction::new(account.recent.bytes(), device.recent.bytes()),
            ..View::new(seen, device, wb)
        }
    }

    /// Notes that the caller has used `rate` for the time `spent`.
    pub(super) fn spend(
        &self,
        seen: &Snapshot,
        verdict: &Verdict,
        (rate, spent): (Rate, Nanos),
        parties: &mut Parties<'_>,
    ) {
        let Parties {
            device,
            lineage,
            account,
            ..
        } = parties;
        if let Some(own) = lineage.last_mut().filter(|_| shares_haste(seen, device)) {
            own.group.haste = account.haste;
        }
        peers(device, lineage).spend(seen.caller.weight, spent.part(verdict.usage));
        // What `io.max` keeps back takes nothing from the others.
        let rate = rate.min(
            seen.caller
                .cap
                .filter(|cap| *cap > Rate::ZERO)
                .unwrap_or(rate),
        );
        let (rates, time) = ((rate, verdict.offered), (spent, self.task_share));
        tree::spend(seen.now, &mut device.groups, lineage, rates, time);
    }
}

/// The crowd of which the caller itself is a member.
fn peers<'a>(device: &'a mut Device, lineage: &'a mut [Level]) -> &'a mut Crowd {
    (lineage.last_mut()).map_or(&mut device.groups, |own| &mut own.group.members)
}

/// A script's commands end before any of them is known to be hasty, and would take the device from
/// those of more weight. So where weights compete, the new tasks of a group count as one.
fn shares_haste(seen: &Snapshot, device: &Device) -> bool {
    device.is_ranked(seen.now)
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
    if let Some(own) = (parties.lineage.last()).filter(|_| shares_haste(seen, parties.device)) {
        parties.account.haste = parties.account.haste.max(own.group.haste);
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

/// Returns whether allowances are recalled, now that one of `granted` pages has come back.
///
/// Those from the start of free run were a part of the room as it was then. A crowd that has been waiting
/// for a CPU would spend them all at once, pass the limit, and be stopped until the excess had drained.
pub(super) fn recall(
    now: Nanos,
    verdict: &Verdict,
    granted: Pages,
    place: &Place,
    wb: &mut Writeback,
) -> bool {
    if verdict.position.is_free() {
        return false;
    }
    let outstanding = granted.minus(RECALLED).scaled(place.writers, 1);
    if place.writers >= CROWD && outstanding > verdict.headroom() {
        wb.recalled_until = now.plus(EPOCH);
    }
    verdict.is_exceeded() || now < wb.recalled_until
}

/// Keeps what later decisions need of a verdict on `pages`.
pub(super) fn remember(
    seen: &Snapshot,
    verdict: &Verdict,
    pages: Pages,
    place: &Place,
    device: &mut Device,
    wb: &mut Writeback,
) {
    device.limit = Maybe::new(Some(verdict.device_limit));
    device.report(wb, &seen.wb, verdict.exempt);
    let needs_room = match verdict.flush.streams_up_to {
        Some(_) => verdict.position.is_free() && seen.caller.pattern == Pattern::Stream,
        None => verdict.is_full && place.writers < CROWD,
    };
    if needs_room && !place.is_hasty {
        device.note_unhurried(seen.now, pages);
    }
    if verdict.feeds {
        device.fed_until = seen.now.plus(MEMORY);
    }
    if verdict.divides {
        device
            .division
            .renew(seen.now, device.estimator.bandwidth());
    }
    if verdict.has_outlasted {
        wb.traffic.outlasted_until = seen.now.plus(LINGER);
    }
}
