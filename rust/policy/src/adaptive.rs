// SPDX-License-Identifier: GPL-2.0

//! `adaptive`: position control on each device's own backlog, sized in time.
//!
//! ```text
//! limit           = bandwidth * backlog_ms
//! dirty_ratelimit = bandwidth * the group's share * the task's share
//! pos_ratio       = the lowest curve of: time, memory, maximum, cgroup
//!
//!    0        1/4          1/2           3/4          1       backlog / limit
//!    |  cache  | writeback  |  paced, 2 .. 1 .. 1/2   |  draining, at 1/2
//! ```
//!
//! With a 10 MiB/s stick and 2 s, writeback starts at 5 MiB, pacing at 10 MiB, and the backlog settles
//! at 15 MiB. The shares add up to one, so the backlog changes by `bandwidth * (pos_ratio - 1)`. That is
//! a first-order loop with no integrator: it cannot oscillate, and it needs no time to learn the number
//! of writers.
//!
//! No curve takes the sum over all devices as its position. Other devices only shrink the room that
//! this one has in memory, and each leaves some of it, so a slow or dead device stalls nobody else.

use crate::band::Band;
use crate::domain::{margin, Domain};
use crate::law::{Bound, Flush, Policy, Position, Verdict, View};
use crate::units::{Fraction, Pages, Rate, Ratio};

/// The limit of a device that has not been measured. Saving a document or a photo does not feel it,
/// and a dead device keeps little.
const FIRST_ALLOWANCE: Pages = Pages::from_bytes(16 << 20);

/// The limit grows by this many pages for each that completes. A device's own cache swallows the first
/// writes at a speed that it cannot keep up.
const GROWTH: u64 = 2;

/// The least limit in time: half of it, where pacing starts, is the largest common request.
const FLOOR: Pages = Pages::from_bytes(2 << 20);

/// The lowest `pos_ratio` while a backlog that is too large drains. Writes then take twice as long.
const DRAIN: Ratio = Ratio(Ratio::ONE.0 / 2);

/// The rate left to a cgroup that is over its limit because of pages that it holds elsewhere.
pub(crate) const TRICKLE: Ratio = Ratio(Ratio::ONE.0 / 8);

/// A device that completes in bursts needs one burst in flight and the next one ready, and both have
/// to fit below the setpoint.
const BURSTS: u64 = 4;

pub(crate) struct Adaptive;

/// The time bound, unless it is switched off.
fn time_limit(view: &View<'_>, bandwidth: Rate) -> Option<Pages> {
    let (knobs, estimator) = (&view.seen.knobs, &view.device.estimator);
    if knobs.backlog.0 == 0 {
        return None;
    }
    let earned = FIRST_ALLOWANCE.plus(estimator.total().scaled(GROWTH, 1));
    let floor = if estimator.is_measured() {
        FLOOR.max(estimator.burst().scaled(BURSTS, 1))
    } else {
        FIRST_ALLOWANCE
    };
    let limit = bandwidth.pages_in(knobs.backlog).within(floor, earned);
    let limit = limit.max(knobs.guarantee(view.seen.global.thresh));
    Some(if view.seen.caller.realtime {
        margin(limit)
    } else {
        limit
    })
}

/// A holder of `own` pages in a domain, and the part of the domain's limit that others leave to it.
struct Room {
    band: Band,
    background: Pages,
}

impl Room {
    /// A lone holder settles at 3/4 of the limit and stops at 7/8. The last eighth is for the next one,
    /// and for one that `moves`, a 32nd is there even in a domain that is full.
    fn new(domain: &Domain, own: Pages, reserved: Pages, guarantee: Pages, moves: bool) -> Self {
        let others = domain.memory.backlog().minus(own).max(reserved);
        let least = domain.thresh.scaled(moves.into(), 32);
        let room = domain.thresh.minus(others).max(least);
        let limit = room.scaled(7, 8).max(guarantee).max(Band::LEAST);
        let band = Band {
            freerun: limit.scaled(5, 7),
            limit,
        };
        // Writeback has to be under way well before anyone is paused.
        let background = room.part(Fraction::new(domain.background.0, domain.thresh.0));
        Self {
            band,
            background: background.min(band.freerun.scaled(4, 5)),
        }
    }
}

/// Keeps writers moving above the limit, as long as the device does.
fn draining(view: &View<'_>, position: Position) -> Position {
    if position.is_free() {
        position
    } else if !view.device.estimator.is_stalled() {
        Position {
            pos_ratio: position.pos_ratio.max(DRAIN),
            ..position
        }
    } else {
        Position {
            bound: Bound::Stalled,
            ..position
        }
    }
}

/// The limits of one holder so far, and the dirty pages above which it is written out.
struct Limits {
    position: Position,
    limit: Pages,
    background: Pages,
}

impl Limits {
    fn new(position: Position, background: Pages) -> Self {
        Self {
            position,
            limit: position.band.limit,
            background,
        }
    }

    fn and(&mut self, position: Position, background: Pages) {
        self.position = self.position.tighter(position);
        self.limit = self.limit.min(position.band.limit);
        self.background = self.background.min(background);
    }
}

/// Whether other cgroups hold the device's backlog while the caller's runs dry. If those are slow, as
/// under `io.max`, the device is idle, and only more pages from the caller can show its speed.
fn is_crowded_out(view: &View<'_>, limit: Pages) -> bool {
    let holders = view.device.survey.holders;
    holders > 1
        && view.seen.wb.backlog() < limit.scaled(1, holders.saturating_mul(2))
        && !view.is_ranked()
        && !view.device.estimator.is_stalled()
}

fn of_device(view: &View<'_>) -> Limits {
    let (global, knobs, backlog) = (&view.seen.global, &view.seen.knobs, view.device.backlog());
    let estimator = &view.device.estimator;
    let room = Room::new(
        global,
        backlog,
        global.thresh.part(knobs.reserved),
        knobs.guarantee(global.thresh),
        estimator.total() > Pages::ZERO && !estimator.is_stalled(),
    );
    let mut memory = Position::new(Bound::Memory, room.band, backlog);
    let has_dropped = global.hard_limit > global.thresh.scaled(9, 8);
    if has_dropped && global.memory.backlog() < global.hard_limit {
        memory = draining(view, memory);
    }
    let mut limits = Limits::new(memory, room.background);
    if let Some(limit) = time_limit(view, view.bandwidth()) {
        let mut position = Position::new(Bound::Backlog, Band::below(limit), backlog);
        if is_crowded_out(view, limit) {
            position.pos_ratio = Ratio::TWO;
        }
        // Past the setpoint nothing is held back: what looks in flight may be done and not reported yet.
        let is_full = backlog > position.band.setpoint();
        limits.and(draining(view, position), limit.scaled((!is_full).into(), 4));
    }
    if let Some(cap) = knobs.cap(global.thresh) {
        limits.and(
            Position::new(Bound::Max, Band::below(cap), backlog),
            cap.scaled(1, 4),
        );
    }
    limits
}

/// Limits on the caller's cgroup alone. Their `pos_ratio` is a factor on the cgroup's own bandwidth.
fn of_cgroup(view: &View<'_>) -> Limits {
    let backlog = view.seen.wb.backlog();
    let open = Band::below(Pages::MAX);
    let mut limits = Limits::new(Position::new(Bound::Cgroup, open, backlog), Pages::MAX);
    if let Some(memcg) = &view.seen.memcg {
        let room = Room::new(memcg, backlog, Pages::ZERO, Pages::ZERO, true);
        let mut position = Position::new(Bound::Cgroup, room.band, backlog);
        if memcg.memory.backlog() > memcg.thresh.max(Band::LEAST) {
            position.bound = Bound::Cgroup;
            position.pos_ratio = position.pos_ratio.min(TRICKLE);
        }
        limits.and(position, room.background);
    }
    // A cgroup that drains slowly, as under `io.max`, must not fill the device's whole allowance. The
    // bound is twice as wide as the device's, because a busy neighbour lowers what is measured here.
    if let (Some(limit), 2..) = (
        time_limit(view, view.wb_bandwidth),
        view.device.survey.holders,
    ) {
        let band = Band {
            freerun: limit.scaled(3, 2),
            limit: limit.scaled(2, 1),
        };
        limits.and(
            draining(view, Position::new(Bound::Cgroup, band, backlog)),
            limit.scaled(1, 2),
        );
    }
    limits
}

/// Whether so much is in flight that dirty pages may as well gather. A filesystem that allocates at
/// writeback then finds longer runs. It matters where submitting does not block, as in btrfs.
fn is_well_fed(view: &View<'_>) -> bool {
    let enough = (view
        .wb_bandwidth
        .pages_in(view.seen.knobs.backlog.scaled(1, 4)))
    .max(view.device.estimator.lump().scaled(2, 1))
    .max(FLOOR);
    view.seen.knobs.backlog.0 > 0
        && view.device.estimator.is_measured()
        && view.seen.wb.writeback > enough
        && !view.domains().any(|(domain, _)| domain.over_background())
}

impl Policy for Adaptive {
    fn judge(&self, view: &View<'_>) -> Verdict {
        let (device, cgroup) = (of_device(view), of_cgroup(view));
        let mut position = device.position;
        if !cgroup.position.is_free() {
            let group_rate = view.bandwidth().part(view.group_share);
            position = position.tighter(Position {
                pos_ratio: cgroup
                    .position
                    .pos_ratio
                    .scaled(view.wb_bandwidth.0, group_rate.0.max(1)),
                ..cgroup.position
            });
        }
        // When the device is over its threshold, at least one of its cgroups is over this part of it.
        let holders = view.device.survey.holders.max(1);
        let siblings_above = if view.seen.global.over_background() {
            Some(Pages::ZERO)
        } else {
            (view.device.dirty() > device.background).then(|| device.background.scaled(1, holders))
        };
        let own = Fraction::new(view.seen.wb.backlog().0, position.pages.0);
        Verdict {
            position,
            dirty_ratelimit: view.fair_rate(),
            offered: view.bandwidth().times(device.position.pos_ratio),
            wb_setpoint: match holders {
                1 => position.band.setpoint(),
                _ => position.band.setpoint().part(own),
            },
            device_limit: device.limit,
            flush: Flush {
                above: if is_well_fed(view) {
                    Pages::MAX
                } else {
                    siblings_above.unwrap_or(Pages::MAX).min(cgroup.background)
                },
                wake: true,
                siblings_above,
            },
        }
    }
}
