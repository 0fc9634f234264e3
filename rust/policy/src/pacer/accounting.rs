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

/// The allowance that the kernel leaves a task once `dirty_exceeded` is set, which is how allowances are recalled.
const RECALLED: Pages = Pages::from_bytes(32 << 10);

/// The caller's share among the writers of its device, and whether it outpaces the device.
pub(super) struct Place {
    writers: u64,
    pub(super) is_outpacing: bool,
    group_share: Fraction,
    nominal_group_share: Fraction,
    task_share: Fraction,
    nominal_share: Fraction,
}

impl Place {
    /// Counts the caller and its cgroups as active, and records the `pages` that it has dirtied.
    pub(super) fn take(seen: &Snapshot, pages: Pages, parties: &mut Parties<'_>) -> Self {
        let (now, caller) = (seen.now, &seen.caller);
        let Parties {
            device,
            wb,
            lineage,
            account,
        } = parties;
        wb.traffic.book(pages, caller, &seen.wb);
        // A cap that limits the whole device equals the measured bandwidth, so caps up to 1.5 times that count. A
        // capped cgroup is not relied on to keep the device busy, and others may take more than their share.
        let reach = device.estimator.bandwidth().scaled(3, 2);
        wb.traffic.is_capped = caller.cap.is_some_and(|cap| cap < reach);
        device.recent.add(now, pages);
        account.recent.add(now, pages);

        let peers = peers(device, lineage);
        let is_first = peers.attend(now, &mut account.seat, caller.weight);
        let peers = *peers;
        wb.fair = peers.share(Weight::NORMAL);
        // If a cgroup's tasks together weigh less than one normal task, its weight drops in proportion. Otherwise
        // `ionice` would have no effect on a task in a cgroup of its own. `ionice` never raises a cgroup's weight.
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
        // A lone task gets all of its cgroup's share. Counting its missed epochs would lower that against
        // other cgroups.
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
        // The rate above `io.max` does not count as used, because it takes nothing from the other cgroups.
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

/// The [`Crowd`] that counts the caller: its innermost cgroup's, or else the device's.
fn peers<'a>(device: &'a mut Device, lineage: &'a mut [Level]) -> &'a mut Crowd {
    (lineage.last_mut()).map_or(&mut device.groups, |own| &mut own.group.members)
}

/// Whether the caller shares its cgroup's `Lead`. A script's commands exit before any of them is seen to
/// outpace the device, and would take it from cgroups of more weight. So while weights compete, a cgroup's
/// new tasks count as one.
fn shares_lead(seen: &Snapshot, device: &Device) -> bool {
    device.is_ranked(seen.now)
        && seen
            .caller
            .born
            .is_some_and(|born| seen.now.minus(born) < LINGER)
}

/// Books `pages`, and returns whether the caller is faster than the device.
fn is_outpacing(seen: &Snapshot, pages: Pages, writers: u64, parties: &mut Parties<'_>) -> bool {
    // Many writers can fill memory although each is slower than the device. So past the stock kernel's free
    // run, each is compared with an equal share of the device.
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
/// The stream's own waits do not count. Nor does a wait from before the stream began, as in `sync; cp`,
/// unless waits are frequent: those will continue, and the next one must not find the queue full.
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

/// Checks whether the filesystem has refused to write dirty pages, so that the device is not taken to be slow.
pub(super) fn check_refusal(seen: &Snapshot, parties: &mut Parties<'_>) {
    let Parties { device, wb, .. } = parties;
    if device.with_fs_deferred(wb, |fs_deferred| fs_deferred.check(seen.now, &seen.wb)) {
        device.estimator.excuse_silence();
        wb.estimator.excuse_silence();
    }
}

/// Returns whether to cut all writers' allowances to [`RECALLED`]. `granted` is the one that the caller had.
///
/// An allowance from early in free run was sized for the room that was left then. Many writers that have been waiting
/// for a CPU could spend theirs all at once, pass the limit, and be stopped until the excess had drained.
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

/// Stores the parts of `verdict` that later decisions need. The caller has dirtied `pages`.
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
