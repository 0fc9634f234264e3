// SPDX-License-Identifier: GPL-2.0

//! The bounds in bytes, which hold for every writer.

use super::limits::{draining, Limits};
use crate::laws::band::Band;
use crate::laws::law::{Bound, Position, View, TRICKLE};
use crate::snapshot::Domain;
use crate::units::{Fraction, Pages};

/// The part of a domain's limit that others leave to a holder of `own` pages, and at least `least`.
///
/// A lone holder is written out from where the stock kernel starts. It runs free up to the stock
/// kernel's setpoint, because that lets writers through the lower half of its range almost unhindered,
/// and a working set that fits there must fit here. The last 32nd is for the next holder.
fn room(
    bound: Bound,
    domain: &Domain,
    own: Pages,
    (reserved, guarantee): (Pages, Pages),
    least: Pages,
) -> Limits {
    let others = domain.memory.backlog().minus(own).max(reserved);
    let room = domain.thresh.minus(others).max(least);
    let limit = room.scaled(31, 32).max(guarantee).max(Band::LEAST);
    let of_thresh = |pages: Pages| room.part(Fraction::new(pages.0, domain.thresh.0));
    let stock = Band {
        limit: domain.thresh,
        ..domain.band()
    };
    let freerun = of_thresh(stock.setpoint()).within(limit.scaled(1, 2), limit.scaled(29, 32));
    Limits {
        burst: of_thresh(stock.freerun).min(freerun),
        ..Limits::new(
            Position::new(bound, Band { freerun, limit }, own),
            // Writeback has to be under way well before anyone is paused.
            of_thresh(domain.background).min(freerun.scaled(7, 8)),
        )
    }
}

/// `vm.dirty_*`, and the device's minimum and maximum.
pub(super) fn of_device(view: &View<'_>) -> Limits {
    let (global, knobs, backlog) = (&view.seen.global, &view.seen.knobs, view.device.backlog());
    let estimator = &view.device.estimator;
    let moves = estimator.total() > Pages::ZERO && !estimator.is_stalled();
    let minimums = (
        global.thresh.part(knobs.reserved),
        knobs.guarantee(global.thresh),
    );
    let least = global.thresh.scaled(moves.into(), 32);
    let mut limits = room(Bound::Memory, global, backlog, minimums, least);
    let has_dropped = global.hard_limit > global.thresh.scaled(9, 8);
    if has_dropped && global.memory.backlog() < global.hard_limit {
        limits.position = draining(limits.position, estimator.is_stalled(), Fraction::ALL);
    }
    if let Some(cap) = knobs.cap(global.thresh) {
        let position = Position::new(Bound::Max, Band::below(cap), backlog);
        limits.and(Limits::new(position, cap.scaled(1, 4)));
    }
    limits
}

/// The dirty limit of the caller's memory cgroup.
pub(super) fn of_cgroup(view: &View<'_>) -> Limits {
    let Some(memcg) = &view.seen.memcg else {
        return Limits::none();
    };
    let (own, least) = (view.seen.wb.backlog(), memcg.thresh.scaled(1, 32));
    let mut limits = room(Bound::Cgroup, memcg, own, Default::default(), least);
    if memcg.memory.backlog() > memcg.thresh.max(Band::LEAST) {
        limits.position.bound = Bound::Cgroup;
        limits.position.pos_ratio = limits.position.pos_ratio.min(TRICKLE);
    }
    limits
}
