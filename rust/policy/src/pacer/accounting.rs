// SPDX-License-Identifier: GPL-2.0

//! Who is writing, how fast, and what share of the device each is due.

use super::call::Parties;
use crate::laws::{Verdict, View};
use crate::measure::Hold;
use crate::share::{tree, Account, Crowd, Level};
use crate::snapshot::{Pattern, Snapshot};
use crate::state::{Device, Writeback};
use crate::tuning::{CROWD, EPOCH, FREQUENT_WAITS, LINGER, RIVAL_MEMORY, UNRIVALLED};
use crate::units::{Fraction, Maybe, Nanos, Pages, Rate, Ratio, Weight};

/// What the kernel leaves of an allowance that is recalled.
const RECALLED: Pages = Pages::from_bytes(32 << 10);

/// The caller's place among those who write to its device.
pub(super) struct Place {
    writers: u64,
    pub(super) is_outpacing: bool,
    group_share: Fraction,
    nominal_group_share: Fraction,
    task_share: Fraction,
    nominal_share: Fraction,
}

impl Place {
    /// Counts the caller and its cgroups in, with the `pages` that it has dirtied.
    pub(super) fn take(seen: &Snapshot, pages: Pages, parties: &mut Parties<'_>) -> Self {
        let (now, caller) = (seen.now, &seen.caller);
        let Parties {
            device,
            wb,
            lineage,
            account,
        } = parties;
        wb.traffic.book(pages, caller, &seen.wb);
        // A cap that holds the whole device back is also what is measured of it.
        let reach = device.estimator.bandwidth().scaled(3, 2);
        wb.traffic.is_capped = caller.cap.is_some_and(|cap| cap < reach);
        device.recent.add(now, pages);
        account.recent.add(now, pages);

        let peers = peers(device, lineage);
        let is_first = peers.attend(now, &mut account.seat, caller.weight);
        let peers = *peers;
        wb.fair = peers.share(Weight::NORMAL);
        // A group of tasks that all yield does so too, or `ionice` would mean nothing in a cgroup of its own.
        let zeal = Fraction::new(peers.present(), Weight::NORMAL.get());
        let rank = Weight::new(Ratio(caller.group_weight.get()).part(zeal).0);
        let due = tree::attend(now, &mut device.groups, lineage, rank);
        if due.is_weighted {
            device.weighted_until = now.plus(RIVAL_MEMORY);
        }
        if due.forks > 1 {
            device.nested_until = now.plus(RIVAL_MEMORY);
        }

        if device.is_ranked(now) && due.share.is_below(UNRIVALLED) {
            device.rivalled_until = now.plus(LINGER);
        }

        let nominal_share = due.nominal.times(peers.nominal_share(caller.weight));
        // Epochs that a lone task has missed would lower its cgroup's share against the others'.
        let task_share = if device.is_ranked(now) && peers.present() == caller.weight.get() {
            Fraction::ALL
        } else {
            peers.share(caller.weight)
        };
        let writers = nominal_share.count();
        let is_outpacing = is_outpacing(seen, pages, writers, parties);
        if is_first && is_outpacing {
            (parties.device.division).attend(now, caller.pattern, nominal_share);
        }
        note_waiter(seen, is_outpacing, parties);
        Self {
            writers,
            is_outpacing,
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
    ) -> View<'a> {
        View {
            writers: self.writers,
            is_outpacing: self.is_outpacing,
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
        if let Some(own) = lineage.last_mut().filter(|_| shares_lead(seen, device)) {
            own.group.lead = account.lead;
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
fn shares_lead(seen: &Snapshot, device: &Device) -> bool {
    device.is_ranked(seen.now)
        && seen
            .caller
            .born
            .is_some_and(|born| seen.now.minus(born) < LINGER)
}

/// Books `pages`, and returns whether the caller is faster than the device.
fn is_outpacing(seen: &Snapshot, pages: Pages, writers: u64, parties: &mut Parties<'_>) -> bool {
    // A crowd can fill memory although each in it is slower than the device.
    let is_crowded = writers >= CROWD && seen.global.memory.backlog() > seen.global.band().freerun;
    let load = pages.scaled(if is_crowded { writers } else { 1 }, 1);
    if let Some(own) = (parties.lineage.last()).filter(|_| shares_lead(seen, parties.device)) {
        parties.account.lead = parties.account.lead.max(own.group.lead);
    }
    let lead = &mut parties.account.lead;
    lead.excuse(seen.now, parties.wb.traffic.waited);
    lead.book(seen.now, load, &parties.device.estimator) || seen.is_relayed()
}

/// Finds out whether another task waits for the device beside the caller's stream.
///
/// A wait from before the stream began is no reason to hold it, as in `sync; cp`. But frequent waits go on,
/// and the next one must not be the one that finds the queue full.
fn note_waiter(seen: &Snapshot, is_outpacing: bool, parties: &mut Parties<'_>) {
    let (now, caller) = (seen.now, &seen.caller);
    let since =
        (parties.account).note_streaming(now, is_outpacing && caller.pattern == Pattern::Stream);
    let (Some(since), Some(latest)) = (since, seen.waits.latest(now)) else {
        return;
    };
    let goes_on = || now.minus(latest).max(seen.waits.interval(now)) <= FREQUENT_WAITS;
    if !caller.has_waited && (latest > since || goes_on()) {
        parties.device.waited = Maybe::new(Some(latest));
    }
}

/// Finds out whether the filesystem has refused the flusher, so that the device is not blamed.
pub(super) fn check_refusal(seen: &Snapshot, parties: &mut Parties<'_>) {
    let Parties { device, wb, .. } = parties;
    if device.with_fs_deferred(wb, |fs_deferred| fs_deferred.check(seen.now, &seen.wb)) {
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
    wb.limit = Maybe::new(Some(verdict.position.band.limit));
    device.report(wb, &seen.wb, verdict.exempt);
    let needs_room = match verdict.flush.streams_up_to {
        Some(_) => verdict.position.is_free() && seen.caller.pattern == Pattern::Stream,
        None => verdict.is_full && place.writers < CROWD,
    };
    if needs_room && !place.is_outpacing {
        device.note_unhurried(seen.now, pages);
    }
    if verdict.feeds {
        device.fed_until = seen.now.plus(RIVAL_MEMORY);
    }
    if verdict.divides {
        device
            .division
            .renew(seen.now, device.estimator.bandwidth());
    }
    if verdict.is_held {
        wb.hold = Hold::Held(seen.now);
    }
    let is_stream = seen.caller.pattern == Pattern::Stream;
    if is_stream && verdict.treatment.is_timed() && !verdict.position.is_free() {
        device.finish.note_paced_stream();
    }
}
