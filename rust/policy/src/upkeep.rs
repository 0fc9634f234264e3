// SPDX-License-Identifier: GPL-2.0

//! What happens beside a writer's decisions: the tick, and the flusher's questions.

use crate::laws::{Policy, Treatment, Verdict, View};
use crate::measure::{offered, Batch, Reading};
use crate::share::Turns;
use crate::snapshot::{Pattern, Snapshot};
use crate::state::{Device, Writeback};
use crate::units::{Maybe, Nanos, Pages, Rate, TICK};

/// The verdict for an ordinary caller, without booking anything.
pub fn assess(policy: &dyn Policy, seen: &Snapshot, device: &Device, wb: &Writeback) -> Verdict {
    policy.judge(&View::new(seen, device, wb))
}

/// The verdict for a caller like those whose pages make up the backlog.
pub fn standing(policy: &dyn Policy, seen: &Snapshot, device: &Device, wb: &Writeback) -> Verdict {
    let mut view = View::new(seen, device, wb);
    if view.is_mostly_cached() {
        view.seen.caller.pattern = Pattern::Cached;
    }
    policy.judge(&view)
}

/// What background writeback is to do next.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Errand {
    /// Nothing.
    Rest,
    /// Write streams, and what has expired.
    Streams {
        /// Whether to write metadata when no stream is left.
        or_metadata: bool,
    },
    /// Visit the inodes that have no dirty pages, so that their server commits what it has.
    Commit,
    /// Write every file in turn.
    Everything,
    /// Write the streams or the other files, as [`Writeback::are_streams_due`] says.
    Turns,
}

/// Brings what is known of the backlog of `wb` up to date.
fn keep_books(seen: &Snapshot, verdict: &Verdict, device: &mut Device, wb: &mut Writeback) {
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

fn errand_of(verdict: &Verdict, seen: &Snapshot, device: &Device, wb: &Writeback) -> Errand {
    let (dirty, flush) = (seen.wb.dirty, verdict.flush);
    let pressed = seen.now < wb.pressed_until.max(device.pressed_until);
    match flush.streams_up_to {
        _ if pressed && dirty > Pages::ZERO => Errand::Everything,
        _ if dirty <= flush.above => Errand::Rest,
        Some(most) => Errand::Streams {
            or_metadata: dirty > most,
        },
        None if flush.takes_turns => Errand::Turns,
        None => Errand::Everything,
    }
}

/// Answers the flusher of the `bdi_writeback`, and brings the device's books up to date with it.
pub fn errand(
    policy: &dyn Policy,
    seen: &Snapshot,
    device: &mut Device,
    wb: &mut Writeback,
) -> Errand {
    let verdict = assess(policy, seen, device, wb);
    keep_books(seen, &verdict, device, wb);
    let errand = errand_of(&verdict, seen, device, wb);
    if !matches!(errand, Errand::Streams { .. }) && wb.traffic.batch == Batch::Expired {
        wb.traffic.end_batch(&seen.wb);
    }
    let is_sent = matches!(errand, Errand::Everything | Errand::Turns) && verdict.flush.wake;
    wb.withheld.note_errand(seen.now, &seen.wb, is_sent);
    match (errand, wb.withheld.take_commit()) {
        (Errand::Rest, true) => Errand::Commit,
        _ => errand,
    }
}

/// Whether background writeback of the `bdi_writeback` should go on.
pub fn wants_flush(policy: &dyn Policy, seen: &Snapshot, device: &Device, wb: &Writeback) -> bool {
    errand_of(&assess(policy, seen, device, wb), seen, device, wb) != Errand::Rest
}

/// The outcome of a tick, for the kernel's fields and the tracepoint.
#[derive(Clone, Copy, Debug)]
pub struct Tick {
    /// The bandwidth of the `bdi_writeback`.
    pub bandwidth: Rate,
    /// The speed by which the flusher is to size its turns, unless nothing is known.
    pub sustained: Option<Rate>,
    /// The rate at which it was dirtied.
    pub dirty_rate: Rate,
    /// An ordinary task's base rate.
    pub dirty_ratelimit: Rate,
    /// That times `pos_ratio`.
    pub task_ratelimit: Rate,
    /// The task rate at which dirtying would have matched the bandwidth.
    pub balanced: Rate,
    /// Whether the backlog is more than a burst.
    pub is_throttling: bool,
}

/// Learns from the time since the last tick, and returns the rate at which pages were dirtied in it.
fn learn(seen: &Snapshot, device: &mut Device, wb: &mut Writeback) -> Rate {
    let counters = &seen.wb;
    let limit = device.allowed().scaled(1, device.survey.holders.max(1));
    device.withhold(wb, |withheld| withheld.review(seen.now, counters));
    let offered = offered(counters, wb.withheld.refused());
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

    let is_over = seen.is_bound_by_machine()
        || (seen.memcg).is_some_and(|memcg| memcg.memory.backlog() > memcg.thresh);
    let over_since = wb.traffic.over_since.get().unwrap_or(seen.now);
    wb.traffic.over_since = Maybe::new(is_over.then_some(over_since));

    let before = wb.note_tick(seen.now, counters);
    let Some(then) = before.at.get() else {
        wb.traffic.has_lost(Pages::MAX, counters);
        return Rate::ZERO;
    };
    wb.traffic.waited = Nanos::ZERO;
    // The kernel calls back when writeback ends, so without a tick the stream has been waiting for it.
    if before.writeback > Pages::ZERO && then < wb.traffic.outlasted_until {
        let waited = seen.now.minus(then).minus(TICK.scaled(2, 1));
        wb.traffic.outlasted_until = wb.traffic.outlasted_until.plus(waited);
        wb.traffic.waited = waited;
    }
    let dirtied = counters.dirtied.minus(before.dirtied);
    let written = counters.written.minus(before.written);
    // A stream that is held has few dirty pages to lose, so the size of its file has to tell.
    let is_stream_deleted = wb.traffic.is_main_stream(seen.deleted, before.backlog);
    if wb.traffic.has_lost(written, counters) || is_stream_deleted {
        // Long enough for the next round to fill the cache and for its oldest pages to expire.
        wb.traffic.temporary_until = then.plus(seen.knobs.expiry.scaled(2, 1));
    }
    dirtied.per(seen.now.minus(then))
}

/// Folds a sample into the state of a `bdi_writeback`, if one is due. `seen` has exact counters and an
/// ordinary caller.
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
    // A first trial is kept to the flusher's shortest turn, since it may be at a file that is being rewritten.
    let trial = (verdict.treatment == Treatment::Untried).then_some(Rate::ZERO);
    // A turn that suits the streams would keep the flusher at the pile for many seconds.
    let of_pile = (verdict.flush.takes_turns).then(|| device.division.drained.rate(seen.now));
    let sustained = trial
        .or(of_pile)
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
