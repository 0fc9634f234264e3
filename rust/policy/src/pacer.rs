// SPDX-License-Identifier: GPL-2.0

//! From a policy's verdict to a pause: shares, quotas, debt, and the size of the next allowance.

use crate::laws::{Band, Bound, Policy, Position, Treatment, Verdict, View, TRICKLE};
use crate::measure::LINGER;
use crate::share::Account;
use crate::snapshot::{Pattern, Quota, Snapshot};
use crate::state::{Device, Group, Writeback};
use crate::units::{mul_div, sqrt, Fraction, Nanos, Pages, Rate, Ratio, Weight, MAX_PAUSE, TICK};

/// The pause aimed at is this times 1 + √writers, so that wake-ups grow with the root of their number.
const PAUSE_UNIT: Nanos = Nanos::from_millis(1);

/// It leaves room for the rate to halve before a pause has to be split.
const LONGEST_AIM: Nanos = Nanos(MAX_PAUSE.0 / 2);

/// The longest sleep on a rate that still rests on the prior.
const FIRST_PATIENCE: Nanos = Nanos::from_millis(20);

/// The most that a free task dirties between calls. Writers are counted only as they call, so a crowd
/// that starts at once would otherwise pass a narrow band before it is noticed.
const FREE_INTERVAL: Pages = Pages::from_bytes(1 << 20);

/// How fast a flusher hands pages over at the least, as long as nothing makes it wait.
const SUBMISSION: Rate = Rate(512 << 20);

/// One entry into the throttle, which can take several decisions.
#[derive(Clone, Copy, Debug)]
pub struct Call {
    /// Dirtied and not booked yet.
    unbooked: Pages,
    /// The least that the write at hand brought. The rest came under an earlier allowance.
    own: Pages,
    paused: Nanos,
    may_sleep: bool,
}

impl Call {
    /// A task has dirtied `pages` since it was allowed `granted`.
    pub fn new(pages: Pages, granted: Pages, may_sleep: bool) -> Self {
        Self {
            unbooked: pages,
            own: pages.minus(granted).plus(Pages(1)),
            paused: Nanos::ZERO,
            may_sleep,
        }
    }

    /// Whether the caller may sleep.
    pub fn may_sleep(&self) -> bool {
        self.may_sleep
    }
}

/// The state that a decision reads and updates.
#[derive(Debug)]
pub struct Parties<'a> {
    /// The device written to.
    pub device: &'a mut Device,
    /// The caller's `bdi_writeback` on it.
    pub wb: &'a mut Writeback,
    /// The caller's group on it.
    pub group: &'a mut Group,
    /// The caller's account with it.
    pub account: &'a mut Account,
}

/// What the caller is to do.
#[derive(Clone, Copy, Debug, Default)]
pub struct Decision {
    /// Sleep this long. A caller that may not sleep is to be turned away if it is not zero.
    pub pause: Nanos,
    /// Ask again after the sleep.
    pub again: bool,
    /// The pages that the task may dirty before its next call.
    pub interval: Pages,
    /// The rate behind the pause.
    pub task_ratelimit: Rate,
    /// How long the pages of this decision take at that rate.
    pub period: Nanos,
    /// Whether the task is faster than the device.
    pub is_hasty: bool,
    /// The policy's reasons.
    pub verdict: Verdict,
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
    wb.fair = Some(group.tasks.share(Weight::NORMAL));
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

/// Books `pages`, and returns whether the caller is faster than the device.
fn is_hasty(seen: &Snapshot, pages: Pages, writers: u64, parties: &mut Parties<'_>) -> bool {
    // A crowd can fill memory although each in it is slower than the device.
    let is_crowded = seen.global.memory.backlog() > seen.global.band().freerun;
    let load = pages.scaled(if is_crowded { writers } else { 1 }, 1);
    let haste = &mut parties.account.haste;
    haste.excuse(seen.now, parties.wb.traffic.waited);
    haste.book(seen.now, load, &parties.device.estimator)
}

/// Keeps what later decisions need of a verdict on `pages`.
fn remember(
    seen: &Snapshot,
    verdict: &Verdict,
    pages: Pages,
    is_hasty: bool,
    device: &mut Device,
    wb: &mut Writeback,
) {
    device.limit = Some(verdict.device_limit);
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

/// Adds a rule's cap to a verdict. Returns whether the caller's own `bdi_writeback`, and whether all of
/// the device, has to be written out for it.
fn apply_quota(view: &View<'_>, quota: Quota, verdict: &mut Verdict) -> (bool, bool) {
    let band = Band::below(quota.limit);
    let mut position = Position::new(Bound::Rule, band, quota.backlog);
    let own = view.seen.wb.backlog();
    if own <= Band::LEAST {
        position.pos_ratio = position.pos_ratio.max(TRICKLE);
    }
    if !position.is_free() {
        let rate = view
            .wb_bandwidth
            .part(view.task_share)
            .times(position.pos_ratio);
        position.pos_ratio = Ratio::of(rate.0, verdict.dirty_ratelimit.0);
    }
    verdict.position = verdict.position.tighter(position);
    verdict.room = verdict.room.map(|room| room.min(position.headroom()));
    let held_by_others = quota.backlog.minus(own) > band.freerun;
    (quota.backlog > quota.limit.scaled(1, 4), held_by_others)
}

/// How long a rate can be trusted: until the backlog could have drained to the free-run area.
fn patience(view: &View<'_>, position: &Position, shortest: Nanos) -> Nanos {
    let estimator = &view.device.estimator;
    let guessing = !estimator.is_measured() && !estimator.is_stalled();
    let longest = if guessing { FIRST_PATIENCE } else { MAX_PAUSE };
    view.bandwidth()
        .time_for(position.pages.minus(position.band.freerun).bytes())
        .within(shortest, longest)
}

/// Books the caller's pages and decides how long it sleeps.
pub fn decide(
    policy: &dyn Policy,
    seen: &Snapshot,
    call: &mut Call,
    mut parties: Parties<'_>,
) -> Decision {
    let (now, weight) = (seen.now, seen.caller.weight);
    let pages = core::mem::take(&mut call.unbooked);
    let group_weight = attend(seen, pages, &mut parties);
    let writers = count_writers(&parties, weight, group_weight);
    let is_hasty = is_hasty(seen, pages, writers, &mut parties);
    let Parties {
        device,
        wb,
        group,
        account,
    } = parties;

    let view = View {
        is_hasty,
        group_share: device.groups.share(group_weight),
        task_share: group.tasks.share(weight),
        activity: Fraction::new(account.recent.bytes(), device.recent.bytes()),
        ..View::new(seen, device, wb)
    };
    let mut verdict = policy.judge(&view);
    let (press_own, press_all) = match seen.caller.quota {
        Some(quota) => apply_quota(&view, quota, &mut verdict),
        None => (false, false),
    };
    let position = verdict.position;
    let rate = verdict.dirty_ratelimit.times(position.pos_ratio);
    let aim = PAUSE_UNIT
        .scaled(sqrt(writers).saturating_add(1), 1)
        .min(LONGEST_AIM);
    let patience = patience(&view, &position, aim);
    let (group_rate, task_share) = (verdict.offered.part(view.group_share), view.task_share);

    let charged = if position.is_free() {
        pages
    } else {
        account.chargeable(pages, call.own)
    };
    // Those who have run free, or waited for a sync, cannot overrun the limit with what they have saved.
    if !position.is_free() && !verdict.treatment.is_for_everyone() {
        account.cap_savings(position.headroom().scaled(1, writers.saturating_mul(2)));
    }
    let period = rate.time_for(charged.bytes());
    let (mut spent, due) = account.settle(now, charged, rate);
    let write_size = account.write_size(seen.caller.output);
    // All writers together cannot overrun the limit with their allowances.
    let mut interval = verdict.headroom().scaled(1, writers.saturating_mul(2));
    let (mut pause, mut again) = (Nanos::ZERO, false);
    if position.is_free() {
        account.run_free();
        spent = period;
        interval = interval.min(Pages(sqrt(position.headroom().0)).min(FREE_INTERVAL));
    } else {
        // Pausing twice in a write does not shorten it, and scatters a file whose blocks are allocated
        // as it is written, as on FAT.
        let whole_write = write_size.min(rate.pages_in(LONGEST_AIM));
        interval = interval.min(rate.pages_in(aim).max(whole_write));
        (pause, again) = if rate == Rate::ZERO {
            (patience, true)
        } else if due < aim.scaled(1, 4) {
            // Not worth a trip through the scheduler. The debt stands.
            (Nanos::ZERO, false)
        } else {
            instalment(call, rate, due, patience)
        };
    }
    if call.may_sleep {
        account.sleep(pause, rate);
        call.paused = call.paused.plus(pause);
        spent = spent.plus(pause);
    }

    if call.may_sleep && !position.is_free() {
        pause = pause.max(head_start(seen, &verdict));
    }
    if pause > Nanos::ZERO && position.bound != Bound::Rule {
        account.haste.note_pause(now);
    }

    // The share is spent while asleep, and for what was paid out of credit.
    group.tasks.spend(weight, spent);
    let of_group = if group_rate == Rate::ZERO {
        task_share
    } else {
        Fraction::new(rate.0, group_rate.0)
    };
    device.groups.spend(group_weight, spent.part(of_group));
    remember(seen, &verdict, pages, is_hasty, device, wb);
    if press_own {
        wb.pressed_until = now.plus(TICK.scaled(2, 1));
        (verdict.flush.above, verdict.flush.wake) = (Pages::ZERO, true);
    }
    if press_all {
        device.pressed_until = now.plus(TICK.scaled(2, 1));
        verdict.flush.siblings_above = Some(Pages::ZERO);
    }
    Decision {
        pause,
        again,
        interval: interval.max(Pages(1)),
        task_ratelimit: rate,
        period,
        is_hasty,
        verdict,
    }
}

/// The least pause of a stream that is about to wake the flusher of a removable device.
///
/// A flusher that finds a few new pages at the end of its batch writes them as a piece of their own,
/// which can cost a flash device an erase block. The time is credited, so the stream loses none.
fn head_start(seen: &Snapshot, verdict: &Verdict) -> Nanos {
    let wakes = !seen.wb.flushing && seen.wb.dirty > verdict.flush.above;
    if verdict.treatment != Treatment::Removable || !wakes {
        return Nanos::ZERO;
    }
    let batch = seen.wb.dirty.minus(verdict.exempt);
    (SUBMISSION.time_for(batch.bytes())).min(LONGEST_AIM.scaled(1, 2))
}

/// The next sleep towards a debt of `due`, and whether another decision follows it.
///
/// An allowance granted at a high rate can take seconds to pay for at a low one. One call pays a
/// quarter more than its own write and a usual allowance cost, or one longest pause, and leaves the
/// rest to later calls. So it does with a remainder that is too small to be worth another sleep.
fn instalment(call: &Call, rate: Rate, due: Nanos, patience: Nanos) -> (Nanos, bool) {
    let usual = rate.time_for(call.own.bytes()).plus(LONGEST_AIM);
    let budget = usual.scaled(5, 4).max(MAX_PAUSE);
    let wanted = due.min(budget.minus(call.paused));
    (wanted.min(patience), wanted > patience.scaled(5, 4))
}
