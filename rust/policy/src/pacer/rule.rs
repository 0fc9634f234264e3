// SPDX-License-Identifier: GPL-2.0

//! What rules add to a policy's decision: a cap on dirty pages, and a rate limit.

use super::call::Decision;
use crate::laws::{Band, Bound, Position, Verdict, View, TRICKLE};
use crate::snapshot::Quota;
use crate::state::{Device, Writeback};
use crate::units::{Nanos, Pages, Rate, Ratio, MAX_PAUSE, TICK};

/// Adds a rule's cap to a verdict. Returns whether the caller's own `bdi_writeback`, and whether all of
/// the device, has to be written out for it.
pub(super) fn apply_quota(view: &View<'_>, quota: Quota, verdict: &mut Verdict) -> (bool, bool) {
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

/// Has written out what [`apply_quota`] asked for, until the next calls can ask again.
pub(super) fn press(
    (own, all): (bool, bool),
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
    /// The longest wait that is left, and the limit behind it.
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
