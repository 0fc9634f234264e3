// SPDX-License-Identifier: GPL-2.0

//! The bound in time.
//!
//! ```text
//! limit = bandwidth * backlog_ms
//!
//!    0        1/4          1/2           3/4          1       counted pages / limit
//!    |  cache  | writeback  |  paced, 2 .. 1 .. 1/2   |  draining, at 1/2
//! ```
//!
//! With a 10 MiB/s stick and 2 s, writeback starts at 5 MiB, pacing at 10 MiB, and the backlog settles
//! at 15 MiB.

use super::limits::{draining, Limits};
use crate::laws::band::Band;
use crate::laws::law::{Bound, Flush, Position, View};
use crate::laws::treatment::Treatment;
use crate::share::tree::UNRIVALLED;
use crate::snapshot::margin;
use crate::units::{Fraction, Nanos, Pages, Rate, Ratio};

/// The limit of a device that has not been measured. Saving a document or a photo does not feel it,
/// and a dead device keeps little.
const FIRST_ALLOWANCE: Pages = Pages::from_bytes(16 << 20);

/// The limit grows by this many pages for each that completes. A device's own cache swallows the first
/// writes at a speed that it cannot keep up, and a stick's does so again after each rest.
const GROWTH: u64 = 2;

/// The least limit: half of it, where pacing starts, is the largest common request.
const FLOOR: Pages = Pages::from_bytes(2 << 20);

/// A device that completes in bursts needs one burst in flight and the next one ready, and both have
/// to fit below the setpoint.
const BURSTS: u64 = 4;

/// A flash device that collects garbage can stop for seconds. After this long it is taken for dead.
const LONGEST_STOP: Nanos = Nanos::from_millis(10_000);

/// The time bound as it stands for one `bdi_writeback`.
pub(super) struct TimeBound {
    treatment: Treatment,
    /// Its own pages that do not count.
    pub(super) exempt: Pages,
    /// Those of the whole device.
    all_exempt: Pages,
    limit: Pages,
    /// The part of the device that slow streams leave to hasty ones.
    spare: Fraction,
    pub(super) is_stalled: bool,
}

fn limit_at(view: &View<'_>, bandwidth: Rate, treatment: Treatment) -> Pages {
    let (knobs, estimator) = (&view.seen.knobs, &view.device.estimator);
    let earned_by = |completed: Pages| FIRST_ALLOWANCE.plus(completed.scaled(GROWTH, 1));
    let earned = match treatment {
        // The stream has had its burst. To drain that only until the limit has grown would gain nothing.
        Treatment::Stream if !knobs.removable => Pages::MAX,
        Treatment::Stream | Treatment::Removable => earned_by(estimator.spell_total()),
        _ => earned_by(estimator.total()),
    };
    // What others have measured can be their cap, or their seeks.
    let is_known = estimator.is_measured()
        && (treatment.is_for_everyone() || view.traffic().speed.get().is_some());
    let floor = if is_known {
        FLOOR.max(estimator.burst().scaled(BURSTS, 1))
    } else {
        FIRST_ALLOWANCE
    };
    let limit = bandwidth.pages_in(knobs.backlog).within(floor, earned);
    let limit = limit.max(knobs.guarantee(view.seen.global.thresh));
    if view.seen.caller.realtime {
        margin(limit)
    } else {
        limit
    }
}

impl TimeBound {
    pub(super) fn new(view: &View<'_>, treatment: Treatment) -> Option<Self> {
        if !treatment.is_timed() {
            return None;
        }
        let estimator = &view.device.estimator;
        let is_selective = treatment.is_selective();
        let (exempt, of_others) = if is_selective {
            let others = view.device.backlog().minus(view.seen.wb.backlog());
            let of_others = view.device.parts_beside(view.wb).exempt.get().min(others);
            (view.cached(), of_others)
        } else {
            let refused = view.wb.withheld.refused().min(view.seen.wb.dirty);
            (refused, view.device.refused.minus(refused))
        };
        let bandwidth = match treatment {
            // The other half of the time is for a flash device's stop, and the filesystem's last commit.
            Treatment::Removable => view.bandwidth().scaled(1, 2),
            _ => view.bandwidth(),
        };
        let whole = estimator.sustained();
        let left = whole.minus(view.device.unhurried.rate(view.seen.now));
        Some(Self {
            treatment,
            spare: match treatment {
                Treatment::All => Fraction::ALL,
                _ => Fraction::new(left.max(whole.scaled(1, 8)).0, whole.0),
            },
            exempt,
            all_exempt: exempt.plus(of_others),
            limit: limit_at(view, bandwidth, treatment),
            is_stalled: estimator.is_stalled()
                && (!is_selective || estimator.silence() > LONGEST_STOP),
        })
    }

    fn own(&self, view: &View<'_>) -> Pages {
        view.seen.wb.backlog().minus(self.exempt)
    }

    /// Whether the `bdi_writeback` has cached pages, and no stream that they could be dragged out with.
    pub(super) fn is_vacant(&self, view: &View<'_>) -> bool {
        let half_a_batch = self.limit.scaled(1, 8);
        self.treatment.is_selective() && self.own(view) < half_a_batch.min(self.exempt)
    }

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
        // Other cgroups can hold the backlog while the caller's runs dry. If those are slow, as under
        // `io.max`, the device is idle, and only more pages from the caller can show its speed. But
        // flushers get equal parts of a busy device, so those who are due less have to run dry.
        let is_meant = is_free_to_take
            && view.seen.now < view.device.fed_until
            && view.group_share.is_below(UNRIVALLED);
        if view.device.survey.holders > 1 && self.runs_dry(view) && !is_meant && !self.is_stalled {
            position.pos_ratio = Ratio::TWO;
        }
        // After a journal commit has stopped everyone, free run would go to whoever is quickest.
        let has_rivals =
            is_free_to_take && capped == Pages::ZERO && view.group_share != Fraction::ALL;
        if position.is_free() && has_rivals && view.is_hasty && view.device.estimator.is_fresh() {
            (position.bound, position.band.freerun) = (Bound::Backlog, Pages::ZERO);
        }
        // Past the setpoint nothing is held back: what looks in flight may be done and not reported yet.
        // Streams always go in batches, because btrfs puts a small extent far from the large ones.
        let is_full = pages > Band::below(self.limit).setpoint() && !self.treatment.is_selective();
        let background = self.limit.scaled((!is_full).into(), 4);
        Limits::new(draining(position, self.is_stalled, self.spare), background)
    }

    /// A cgroup that drains slowly, as under `io.max`, must not fill the device's whole allowance. The
    /// bound is twice as wide as the device's, because a busy neighbour lowers what is measured here.
    pub(super) fn of_cgroup(&self, view: &View<'_>) -> Limits {
        if view.device.survey.holders < 2 {
            return Limits::none();
        }
        let limit = limit_at(view, view.wb_bandwidth, self.treatment);
        // One that is due more than it gets has to hold the backlog until the others run dry.
        let speed = if view.is_ranked() && !view.traffic().is_capped {
            (view.wb_bandwidth).max(view.bandwidth().part(view.group_share))
        } else {
            view.wb_bandwidth
        };
        let widened = limit_at(view, speed, self.treatment);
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

    /// Whether so much is in flight that dirty pages may as well gather. A filesystem that allocates at
    /// writeback then finds longer runs. It matters where submitting does not block, as in btrfs.
    fn is_well_fed(view: &View<'_>) -> bool {
        let estimator = &view.device.estimator;
        let quarter = view.seen.knobs.backlog.scaled(1, 4);
        let enough = (view.wb_bandwidth.pages_in(quarter))
            .max(estimator.lump().scaled(2, 1))
            .max(FLOOR);
        estimator.is_measured()
            && view.seen.wb.writeback > enough
            && !view.domains().any(|(domain, _)| domain.over_background())
    }

    /// The dirty pages that may gather while the bounds in memory have `room` left.
    ///
    /// A filesystem can complete all of a batch at once. If that batch fills most of the limit, the next
    /// never reaches the background threshold, and the device would stand idle between the two.
    pub(super) fn most_gathered(&self, room: Pages, [device, cgroup]: [&Limits; 2]) -> Pages {
        if !self.treatment.is_selective() {
            return Pages::MAX;
        }
        let least = device.limit.min(cgroup.limit).scaled(1, 8);
        room.max(self.exempt.plus(least))
    }

    /// What the flusher does, given what it would do for want of memory: because of the whole machine, or
    /// because the `bdi_writeback` has more than `crowded_above`.
    pub(super) fn flush(
        &self,
        view: &View<'_>,
        [device, cgroup]: [&Limits; 2],
        for_memory: Flush,
        crowded_above: Pages,
    ) -> Flush {
        // What is exempt of other cgroups can be in flight, and must not hide these pages.
        let own_dirty = view.seen.wb.dirty.minus(self.exempt);
        let dirty = view.device.dirty().minus(self.all_exempt).max(own_dirty);
        let shared = device.shared_background(view, dirty);
        let own = (shared.unwrap_or(Pages::MAX)).min(cgroup.background);
        let others = dirty.minus(own_dirty);
        let siblings_above =
            shared.filter(|above| !self.treatment.is_selective() || others > *above);
        Flush {
            above: if Self::is_well_fed(view) {
                Pages::MAX
            } else {
                own.plus(self.exempt).min(for_memory.above.max(self.exempt))
            },
            wake: true,
            siblings_above: siblings_above
                .into_iter()
                .chain(for_memory.siblings_above)
                .min(),
            streams_up_to: self.treatment.is_selective().then(|| {
                let batch = self.limit.scaled(1, 4);
                let is_short = crowded_above < batch;
                self.exempt.plus(if is_short { Pages::ZERO } else { batch })
            }),
            takes_turns: false,
        }
    }
}
