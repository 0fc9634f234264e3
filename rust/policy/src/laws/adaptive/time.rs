// SPDX-License-Identifier: GPL-2.0

//! The bound in time.
//!
//! ```text
//! limit = bandwidth * T
//!
//!    0        1/4          1/2           3/4          1       counted pages / limit
//!    |  cache  | writeback  |  paced, 2 .. 1 .. 1/2   |  draining, at 1/2
//! ```
//!
//! With a 10 MiB/s stick and 2 s, writeback starts at 5 MiB, pacing at 10 MiB, and the backlog settles
//! at 15 MiB. Beside a task that waits for the device, at most half of the limit is under writeback.

use super::bounds::Bounds;
use super::hold::DrainTime;
use super::limits::{draining, Limits};
use crate::laws::band::Band;
use crate::laws::law::{Bound, Flush, Position, View};
use crate::laws::treatment::Treatment;
use crate::snapshot::margin;
use crate::tuning::{
    FIRST_ALLOWANCE, LEAST_BURSTS, LEAST_SPARE, LEAST_TIME_LIMIT, LIMIT_GROWTH, LONGEST_STALL,
    UNRIVALLED, WRITEBACK_START,
};
use crate::units::{Fraction, Pages, Rate, Ratio};

/// The time bound as it stands for one `bdi_writeback`.
#[derive(Clone, Copy)]
pub(super) struct TimeBound {
    pub(super) drain: DrainTime,
    /// The pages of this `bdi_writeback` that the bound does not count.
    pub(super) exempt: Pages,
    /// The pages of the whole device that it does not count.
    all_exempt: Pages,
    limit: Pages,
    /// The part of the device's bandwidth that slower writers leave to those that outpace it.
    spare: Fraction,
    pub(super) is_stalled: bool,
}

/// The backlog that `bandwidth` writes in the drain time, within the lower and upper bounds below.
fn limit_at(view: &View<'_>, bandwidth: Rate, drain: DrainTime) -> Pages {
    let (knobs, estimator) = (&view.seen.knobs, &view.device.estimator);
    let earned_by = |completed: Pages| FIRST_ALLOWANCE.plus(completed.scaled(LIMIT_GROWTH, 1));
    let earned = if drain.reason.is_for_everyone() {
        earned_by(estimator.total())
    } else if knobs.removable {
        earned_by(estimator.period_total())
    } else {
        // The stream already has a large backlog. Draining it only until the limit has grown would gain nothing.
        Pages::MAX
    };
    // A speed that was measured for other cgroups may reflect their `io.max` or their seeks, and not the device.
    let is_known = estimator.is_measured()
        && (drain.reason.is_for_everyone() || view.traffic().speed.get().is_some());
    // Beside a waiter the limit starts small even on an unmeasured device, and grows if that speeds up the stream.
    let floor = if is_known || drain.reason == Treatment::Commits {
        LEAST_TIME_LIMIT.max(estimator.burst().scaled(LEAST_BURSTS, 1))
    } else {
        FIRST_ALLOWANCE
    };
    let limit = bandwidth.pages_in(drain.time).within(floor, earned);
    let limit = limit.max(knobs.guarantee(view.seen.global.thresh));
    if view.seen.caller.realtime {
        margin(limit)
    } else {
        limit
    }
}

impl TimeBound {
    pub(super) fn new(view: &View<'_>, drain: DrainTime) -> Self {
        let estimator = &view.device.estimator;
        let is_for_everyone = drain.reason.is_for_everyone();
        let (exempt, of_others) = if is_for_everyone {
            let refused = view.wb.fs_deferred.refused().min(view.seen.wb.dirty);
            (refused, view.device.refused.minus(refused))
        } else {
            let others = view.device.backlog().minus(view.seen.wb.backlog());
            let of_others = view.device.parts_beside(view.wb).exempt.get().min(others);
            (view.cached(), of_others)
        };
        let whole = estimator.sustained();
        let left = whole.minus(view.device.unhurried.rate(view.seen.now));
        Self {
            drain,
            spare: match drain.reason {
                Treatment::All => Fraction::ALL,
                _ => Fraction::new(left.max(whole.part(LEAST_SPARE)).0, whole.0),
            },
            exempt,
            all_exempt: exempt.plus(of_others),
            limit: limit_at(view, view.bandwidth(), drain),
            is_stalled: estimator.is_stalled()
                && (is_for_everyone || estimator.silence() > LONGEST_STALL),
        }
    }

    /// Whether it counts every page, and not only those of streams.
    pub(super) fn is_for_everyone(&self) -> bool {
        self.drain.reason.is_for_everyone()
    }

    /// The dirty pages at which writeback starts.
    pub(super) fn background(&self) -> Pages {
        self.limit.part(WRITEBACK_START)
    }

    fn own(&self, view: &View<'_>) -> Pages {
        view.seen.wb.backlog().minus(self.exempt)
    }

    /// Whether the `bdi_writeback` has cached pages and next to none of streams. This bound then leaves its
    /// flusher alone.
    pub(super) fn is_vacant(&self, view: &View<'_>) -> bool {
        let half_a_batch = self.background().scaled(1, 2);
        !self.is_for_everyone() && self.own(view) < half_a_batch.min(self.exempt)
    }

    /// Whether the caller's cgroup has less than half of an equal part of the limit.
    fn runs_dry(&self, view: &View<'_>) -> bool {
        self.own(view) < (self.limit).scaled(1, view.device.survey.holders.saturating_mul(2))
    }

    pub(super) fn feeds(&self, view: &View<'_>) -> bool {
        !view.traffic().is_capped && !self.runs_dry(view)
    }

    /// The curve over all cgroups of the device.
    pub(super) fn of_device(&self, view: &View<'_>) -> Limits {
        let is_free_to_take = view.is_ranked() && !view.traffic().is_capped;
        let capped = view.device.parts_beside(view.wb).capped.get();
        let pages = (view.device.backlog().minus(self.all_exempt))
            .minus(capped.scaled(is_free_to_take.into(), 1));
        let mut position = Position::new(Bound::Backlog, Band::below(self.limit), pages);
        // Other cgroups can fill the limit while the caller's runs dry. If they are slow, as under
        // `io.max`, the device is idle, and only more pages from the caller can show its speed. So such a
        // caller is not slowed. The exception is a cgroup with a smaller share while an uncapped one keeps
        // the device busy: flushers get equal parts of a busy device, so that cgroup is meant to run dry.
        let is_meant = is_free_to_take
            && view.seen.now < view.device.fed_until
            && view.group_share.is_below(UNRIVALLED);
        if view.device.survey.holders > 1 && self.runs_dry(view) && !is_meant && !self.is_stalled {
            position.pos_ratio = Ratio::TWO;
        }
        // Cgroups with unequal shares get no free run, but twice their share. After a journal commit has
        // stopped every writer, free run would go to whichever is quickest.
        let has_rivals =
            is_free_to_take && capped == Pages::ZERO && view.group_share != Fraction::ALL;
        let is_racing = has_rivals && view.is_outpacing && view.device.estimator.is_fresh();
        if position.is_free() && (is_racing || view.seen.is_relayed()) {
            (position.bound, position.band.freerun) = (Bound::Backlog, Pages::ZERO);
        }
        // Past the setpoint every dirty page is written, because pages that seem in flight may have
        // completed unreported. Streams are always written in batches, because btrfs puts a small extent
        // far from the large ones.
        let is_full = pages > Band::below(self.limit).setpoint() && self.is_for_everyone();
        let background = self.background().scaled((!is_full).into(), 1);
        Limits::new(draining(position, self.is_stalled, self.spare), background)
    }

    /// The curve for the caller's cgroup, so that one that drains slowly, as under `io.max`, cannot fill
    /// the device's whole limit. It allows twice the drain time at the cgroup's own speed, because a busy
    /// neighbour lowers that speed.
    pub(super) fn of_cgroup(&self, view: &View<'_>) -> Limits {
        if view.device.survey.holders < 2 {
            return Limits::none();
        }
        let limit = limit_at(view, view.wb_bandwidth, self.drain);
        // A cgroup that gets less than its share needs a larger backlog, so that the others run dry.
        let speed = if view.is_ranked() && !view.traffic().is_capped {
            (view.wb_bandwidth).max(view.bandwidth().part(view.group_share))
        } else {
            view.wb_bandwidth
        };
        let widened = limit_at(view, speed, self.drain);
        let band = Band {
            freerun: widened.scaled(3, 2),
            limit: widened.scaled(2, 1),
        };
        let position = Position::new(Bound::Cgroup, band, self.own(view));
        let mut position = draining(position, self.is_stalled, self.spare);
        if !position.is_free() {
            position.pos_ratio = position.pos_ratio.scaled(speed.0, view.wb_bandwidth.0);
        }
        Limits::new(position, limit.scaled(1, 2))
    }

    /// Whether so much is under writeback that the flusher can rest and let dirty pages gather. A filesystem that
    /// allocates at writeback then finds longer runs. This matters where submitting does not block, as in btrfs.
    fn is_well_fed(&self, view: &View<'_>) -> bool {
        let estimator = &view.device.estimator;
        let quarter = view.seen.knobs.backlog.scaled(1, 4);
        let enough = (view.wb_bandwidth.pages_in(quarter))
            .max(estimator.lump().scaled(2, 1))
            .max(LEAST_TIME_LIMIT);
        estimator.is_measured()
            && self.drain.reason != Treatment::Commits
            && view.seen.wb.writeback > enough
            && !view.domains().any(|(domain, _)| domain.over_background())
    }

    /// What the flusher is to do under this bound's limits, combined with the bounds `so_far`.
    pub(super) fn flush(
        &self,
        view: &View<'_>,
        [device, cgroup]: [&Limits; 2],
        so_far: &Bounds,
    ) -> Flush {
        // The exempt pages of other cgroups may be under writeback, so subtracting them must not hide this
        // one's dirty pages.
        let own_dirty = view.seen.wb.dirty.minus(self.exempt);
        let dirty = view.device.dirty().minus(self.all_exempt).max(own_dirty);
        let shared = device.shared_background(view, dirty);
        let own = (shared.unwrap_or(Pages::MAX)).min(cgroup.background);
        let others = dirty.minus(own_dirty);
        let siblings_above = shared.filter(|above| self.is_for_everyone() || others > *above);
        Flush {
            above: if self.is_well_fed(view) {
                Pages::MAX
            } else {
                own.plus(self.exempt).min(so_far.pressure.max(self.exempt))
            },
            wake: true,
            siblings_above: siblings_above
                .into_iter()
                .chain(so_far.flush.siblings_above)
                .min(),
            streams_up_to: (!self.is_for_everyone()).then(|| {
                let is_short = so_far.background < self.background();
                (self.exempt).plus(self.background().scaled((!is_short).into(), 1))
            }),
            queue: (self.drain.reason == Treatment::Commits).then(|| self.limit.scaled(1, 2)),
            takes_turns: false,
        }
    }
}
