// SPDX-License-Identifier: GPL-2.0

//! The work outside a writer's calls: the periodic tick, and verdicts for callers that do not write, such as
//! the flusher.

use crate::laws::{Policy, Treatment, Verdict, View};
use crate::measure::{offered, Reading};
use crate::share::Turns;
use crate::snapshot::{Pattern, Snapshot};
use crate::state::{Device, Writeback};
use crate::units::{Maybe, Pages, Rate, TICK};

/// The verdict for an ordinary caller. It changes no state.
pub fn assess(policy: &dyn Policy, seen: &Snapshot, device: &Device, wb: &Writeback) -> Verdict {
    policy.judge(&View::new(seen, device, wb))
}

/// The verdict for a caller with the write pattern that most of the backlog has.
pub fn standing(policy: &dyn Policy, seen: &Snapshot, device: &Device, wb: &Writeback) -> Verdict {
    let mut view = View::new(seen, device, wb);
    if view.is_mostly_cached() {
        view.seen.caller.pattern = Pattern::Cached;
    }
    policy.judge(&view)
}

/// Brings what is known of the backlog of `wb` up to date.
pub(crate) fn keep_books(
    seen: &Snapshot,
    verdict: &Verdict,
    device: &mut Device,
    wb: &mut Writeback,
) {
    let (now, division) = (seen.now, &mut device.division);
    if verdict.flush.takes_turns {
        let turns = wb.turns.get_or_insert_with(|| Turns::new(now, &seen.wb));
        let drained = turns.note(now, &seen.wb, division.of_streams(now));
        division.drained.add(now, drained);
        wb.traffic.drain(drained, &seen.wb);
    } else {
        wb.turns = None;
    }
    device.report(wb, &seen.wb, verdict.exempt);
}

/// The outcome of a tick, for the kernel's fields and the tracepoint.
#[derive(Clone, Copy, Debug)]
pub struct Tick {
    /// The bandwidth of the `bdi_writeback`.
    pub bandwidth: Rate,
    /// The speed by which the kernel is to size the flusher's turns at a file, if one is known.
    pub sustained: Option<Rate>,
    /// The rate at which it was dirtied.
    pub dirty_rate: Rate,
    /// An ordinary task's base rate.
    pub dirty_ratelimit: Rate,
    /// That times `pos_ratio`.
    pub task_ratelimit: Rate,
    /// The task rate at which dirtying would have matched the bandwidth.
    pub balanced: Rate,
    /// Whether the backlog is past free run, be it the policy's or the stock kernel's.
    pub is_throttling: bool,
}

/// Updates the estimates from the time since the last tick, and returns the rate at which pages were dirtied in it.
fn learn(seen: &Snapshot, device: &mut Device, wb: &mut Writeback) -> Rate {
    let counters = &seen.wb;
    let limit = device.allowed().scaled(1, device.survey.holders.max(1));
    device.with_fs_deferred(wb, |fs_deferred| fs_deferred.review(seen.now, counters));
    let offered = offered(counters, wb.fs_deferred.refused());
    wb.estimator.observe(Reading::of(&offered, seen.now), limit);
    wb.traffic.cached_at_most(counters.backlog());
    if wb.traffic.is_mixed(counters) {
        wb.estimator.note_mixed();
        device.estimator.note_mixed();
    } else if wb.estimator.is_fresh() && counters.writeback > Pages::ZERO {
        wb.traffic.speed = wb
            .traffic
            .speed
            .max(Maybe::new(Some(device.estimator.sustained())));
    }

    wb.traffic.count_vanished(counters);

    let before = wb.note_tick(seen.now, counters);
    let Some(then) = before.at.get() else {
        return Rate::ZERO;
    };
    // The kernel calls back when writeback ends. So a long gap between ticks means that the stream was blocked
    // on writeback, and not that it has ended.
    let was_blocked = before.writeback > Pages::ZERO && wb.hold.is_held(then);
    let blocked = seen.now.minus(then).minus(TICK.scaled(2, 1));
    wb.traffic.waited = blocked.scaled(was_blocked.into(), 1);
    wb.hold.extend(wb.traffic.waited);
    (counters.dirtied.minus(before.dirtied)).per(seen.now.minus(then))
}

/// Folds a sample into the state of a `bdi_writeback`, if one is due. `seen` has an ordinary caller.
pub fn tick(
    policy: &dyn Policy,
    seen: &Snapshot,
    device: &mut Device,
    wb: &mut Writeback,
) -> Option<Tick> {
    if !wb.tick_due(seen.now) {
        return None;
    }
    let dirty_rate = learn(seen, device, wb);
    wb.dirty_ratelimit = Maybe::new(policy.tick(&View::new(seen, device, wb), dirty_rate));

    let view = View::new(seen, device, wb);
    let (verdict, bandwidth) = (policy.judge(&view), view.wb_bandwidth);
    let estimator = match device.survey.holders {
        0 | 1 => &device.estimator,
        _ => &wb.estimator,
    };
    // An untried device gets the flusher's shortest turn, because the file may be one that is being rewritten.
    let trial = (verdict.treatment == Treatment::Untried).then_some(Rate::ZERO);
    // A turn sized for the streams' speed would keep the flusher on the random backlog for many seconds.
    let of_random = (verdict.flush.takes_turns).then(|| device.division.drained.rate(seen.now));
    let sustained = trial
        .or(of_random)
        .or(estimator.is_measured().then(|| estimator.sustained()));
    keep_books(seen, &verdict, device, wb);
    let task_ratelimit = verdict.dirty_ratelimit.times(verdict.position.pos_ratio);
    Some(Tick {
        bandwidth,
        sustained,
        dirty_rate,
        dirty_ratelimit: verdict.dirty_ratelimit,
        task_ratelimit,
        balanced: task_ratelimit
            .scaled(bandwidth.0, dirty_rate.0)
            .min(bandwidth),
        is_throttling: verdict.is_full || !verdict.position.is_free(),
    })
}
