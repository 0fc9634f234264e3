// SPDX-License-Identifier: GPL-2.0

//! What is added to any policy's decision: caps on a cgroup's dirty pages, and a rate limit.

use super::call::Decision;
use crate::laws::{Band, Bound, Position, Verdict, View};
use crate::snapshot::Pattern;
use crate::state::{Device, Writeback};
use crate::tuning::{LEAST_CLEAN, OVER_LIMIT_RATIO, WRITEBACK_START};
use crate::units::{Nanos, Pages, Rate, Ratio, MAX_PAUSE, TICK};

/// Whether to write out the caller's own `bdi_writeback`, and whether to write out the whole device.
type Pressure = (bool, bool);

/// Adds the caps on the caller's cgroups to a verdict.
pub(super) fn apply_caps(view: &View<'_>, verdict: &mut Verdict) -> Pressure {
    let caller = &view.seen.caller;
    let of_rule = caller.quota.map(|quota| {
        let position = Position::new(Bound::Rule, Band::below(quota.limit), quota.backlog);
        apply_cap(view, position, quota.limit.part(WRITEBACK_START), verdict)
    });
    // On a filesystem without cgroup writeback, the stock kernel sets a cgroup no dirty limit, and any
    // working set that fits costs nothing. So this limit is as high as it can be: it only keeps some cache
    // clean, for the programs and for reclaim.
    let of_memory = caller.container.map(|memory| {
        let all = memory.available;
        let wanted = match caller.pattern {
            Pattern::Stream => all.scaled(1, 8).max(LEAST_CLEAN),
            Pattern::Cached => LEAST_CLEAN,
        };
        let clean = wanted.min(all.scaled(1, 4));
        let band = Band {
            freerun: all.minus(clean.scaled(3, 2)).max(Band::LEAST.scaled(1, 2)),
            limit: all.minus(clean).max(Band::LEAST),
        };
        let position = Position::new(Bound::Cgroup, band, memory.backlog());
        apply_cap(view, position, all.minus(clean.scaled(2, 1)), verdict)
    });
    let [of_rule, of_memory] = [of_rule, of_memory].map(Option::unwrap_or_default);
    (of_rule.0 || of_memory.0, of_rule.1 || of_memory.1)
}

/// `position` counts a cgroup's pages on all devices. Above `background` they are written out.
fn apply_cap(
    view: &View<'_>,
    mut position: Position,
    background: Pages,
    verdict: &mut Verdict,
) -> Pressure {
    let own = view.seen.wb.backlog();
    if own <= Band::LEAST {
        position.pos_ratio = position.pos_ratio.max(OVER_LIMIT_RATIO);
    }
    if !position.is_free() {
        let rate = view
            .wb_bandwidth
            .part(view.task_share)
            .times(position.pos_ratio);
        position.pos_ratio = Ratio::of(rate.0, verdict.dirty_ratelimit.0);
    }
    verdict.position = verdict.position.tighter(position);
    verdict.free_run = verdict.free_run.min(position.free_run());
    verdict.room = verdict.room.map(|room| room.min(position.headroom()));
    let held_by_others = position.pages.minus(own) > position.band.freerun;
    (position.pages > background, held_by_others)
}

/// Starts the writeback that [`apply_caps`] asked for. The request lasts two ticks, in which later calls
/// can renew it.
pub(super) fn press(
    (own, all): Pressure,
    now: Nanos,
    verdict: &mut Verdict,
    device: &mut Device,
    wb: &mut Writeback,
) {
    let until = now.plus(TICK.scaled(2, 1));
    if own {
        wb.pressed_until = until;
        (verdict.flush.above, verdict.flush.wake) = (Pages::ZERO, true);
    }
    if all {
        device.pressed_until = until;
        verdict.flush.siblings_above = Some(Pages::ZERO);
    }
}

/// What a task's rate limits ask of it.
#[derive(Clone, Copy, Debug)]
pub struct RateLimits {
    /// The longest wait that is left under any of the task's rate limits, and that limit. So the tightest one wins.
    pub wait: Option<(Nanos, Rate)>,
    /// The most pages that it may dirty before its next call.
    pub interval: Pages,
}

impl Decision {
    /// A rate limit runs beside the policy's pause, and the task waits for the later of the two.
    pub fn limited_by(mut self, limits: RateLimits) -> Self {
        self.interval = self.interval.min(limits.interval);
        if let Some((wait, rate)) = limits.wait.filter(|(wait, _)| *wait > self.pause) {
            self.again |= wait > MAX_PAUSE;
            self.pause = wait.min(MAX_PAUSE);
            self.task_ratelimit = rate;
            self.period = wait;
            self.verdict.position.bound = Bound::Rule;
        }
        self
    }
}
