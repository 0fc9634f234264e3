// SPDX-License-Identifier: GPL-2.0

//! The bounds in memory, which apply to every writer. A *holder* is a device or a cgroup that has a backlog, and
//! its *room* is what the other holders leave of the dirty limit.

use super::limits::{draining, Limits};
use crate::laws::band::Band;
use crate::laws::law::{Bound, Position, View};
use crate::snapshot::Domain;
use crate::tuning::{
    CROWD, ELBOW_ROOM, KEPT_FOR_SLOW_WRITERS, LATEST_WRITEBACK, LONGEST_FREE_RUN, NARROWEST_BAND,
    OVERDRAFT, OVER_LIMIT_RATIO, ROOM_TAKEN, WRITEBACK_START,
};
use crate::units::{Fraction, Pages};

fn elbow_room(view: &View<'_>) -> Pages {
    ELBOW_ROOM.scaled(view.writers.saturating_sub(1), 1)
}

/// The backlog that a holder of `own` pages may have even if others, such as dead devices, have used up the limit.
/// All holders together exceed the limit by at most [`OVERDRAFT`].
fn overdraft(domain: &Domain, own: Pages) -> Pages {
    let (most, others) = (
        domain.thresh.part(OVERDRAFT),
        domain.memory.backlog().minus(own),
    );
    let ceiling = domain.hard_limit.max(domain.thresh).plus(most);
    ceiling.minus(others).min(most)
}

/// Adjusts `band` so that writers that are slower than the device go on while the faster ones, which have filled
/// memory, are stopped. Slow writers may use all of the `room`, and fast ones leave them what they write in
/// `backlog_ms`. Many slow writers can fill memory together, so [`CROWD`] or more all share one band.
fn by_speed(view: &View<'_>, band: Band, room: Pages) -> Band {
    let (now, knobs) = (view.seen.now, &view.seen.knobs);
    if !knobs.is_selective() || view.writers >= CROWD {
        return band;
    }
    if !view.is_outpacing {
        let limit = band.limit.max(room);
        return Band { limit, ..band };
    }
    let left = view.device.unhurried.rate(now).pages_in(knobs.backlog);
    let left = left.min(band.freerun.part(KEPT_FOR_SLOW_WRITERS));
    Band {
        freerun: band.freerun.minus(left),
        limit: band.limit.minus(left),
    }
}

/// The limits for a holder of `own` pages, whose room in `domain` is at least `least`.
///
/// For a lone holder, writeback starts where it does in the stock kernel. Free run lasts up to the stock kernel's
/// setpoint, because the stock kernel hardly slows writers below that, and a working set that fits there must fit
/// here. With many writers it ends earlier. The last 32nd of the room is left for the next holder. `beneath` is a
/// backlog that drains slowly, and the caller runs free in half of what that leaves.
fn room(
    bound: Bound,
    domain: &Domain,
    (own, beneath): (Pages, Pages),
    (reserved, guarantee): (Pages, Pages),
    least: Pages,
    view: &View<'_>,
) -> Limits {
    let others = domain.memory.backlog().minus(own).max(reserved);
    let room = domain.thresh.minus(others).max(least);
    let limit = room.part(ROOM_TAKEN).max(guarantee).max(Band::LEAST);
    let of_thresh = |pages: Pages| room.part(Fraction::new(pages.0, domain.thresh.0));
    let stock = Band {
        limit: domain.thresh,
        ..domain.band()
    };
    let start = (stock.setpoint().minus(elbow_room(view))).max(stock.freerun);
    let freerun = of_thresh(start)
        .min(limit.minus(NARROWEST_BAND))
        .within(limit.scaled(1, 2), limit.part(LONGEST_FREE_RUN));
    let band = Band {
        freerun: freerun.max(
            beneath
                .plus(limit)
                .scaled(1, 2)
                .min(limit.minus(NARROWEST_BAND)),
        ),
        limit,
    };
    let burst = of_thresh(stock.freerun).min(freerun);
    let band = by_speed(view, band, room);
    Limits {
        limit,
        burst,
        ..Limits::new(
            Position::new(bound, band, own),
            of_thresh(domain.background).min(freerun.part(LATEST_WRITEBACK)),
        )
    }
}

/// `vm.dirty_*`, and the device's minimum and maximum.
pub(super) fn of_device(view: &View<'_>, beneath: Pages) -> Limits {
    let (global, knobs, backlog) = (&view.seen.global, &view.seen.knobs, view.device.backlog());
    let estimator = &view.device.estimator;
    let moves = estimator.total() > Pages::ZERO && !estimator.is_stalled();
    let minimums = (
        global.thresh.part(knobs.reserved),
        knobs.guarantee(global.thresh),
    );
    let least = overdraft(global, backlog).scaled(moves.into(), 1);
    let mut limits = room(
        Bound::Memory,
        global,
        (backlog, beneath),
        minimums,
        least,
        view,
    );
    if may_drain(view) {
        // The estimate takes over a second to follow a device that has slowed down, and memory could fill up in
        // that time. So the rate is based on the latest speed.
        let lately = Fraction::new(estimator.latest().0, estimator.bandwidth().0);
        limits.position = draining(limits.position, estimator.is_stalled(), lately);
    }
    if let Some(cap) = knobs.cap(global.thresh) {
        let position = Position::new(Bound::Max, Band::below(cap), backlog);
        limits.and(Limits::new(position, cap.part(WRITEBACK_START)));
    }
    limits
}

/// Whether writers above their room are only slowed, and not stopped. The room shrinks with free memory and with
/// other devices' backlogs, and stopped writers would have to wait until a slow device had written the difference.
/// The machine's dirty limit still stops them.
fn may_drain(view: &View<'_>) -> bool {
    let global = &view.seen.global;
    let has_dropped = global.hard_limit > global.thresh.scaled(9, 8);
    let is_unreserved = global.thresh.part(view.seen.knobs.reserved) == Pages::ZERO;
    let moves = view.device.estimator.is_measured() && !view.device.estimator.is_stalled();
    global.memory.backlog() < global.hard_limit && (has_dropped || (is_unreserved && moves))
}

/// The dirty limit of the caller's memory cgroup.
pub(super) fn of_cgroup(view: &View<'_>, beneath: Pages) -> Limits {
    let Some(memcg) = &view.seen.memcg else {
        return Limits::none();
    };
    let own = view.seen.wb.backlog();
    let least = overdraft(memcg, own);
    let mut limits = room(
        Bound::Cgroup,
        memcg,
        (own, beneath),
        Default::default(),
        least,
        view,
    );
    if memcg.memory.backlog() > memcg.thresh.max(Band::LEAST) {
        limits.position.bound = Bound::Cgroup;
        limits.position.pos_ratio = limits.position.pos_ratio.min(OVER_LIMIT_RATIO);
    }
    limits
}
