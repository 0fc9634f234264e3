// SPDX-License-Identifier: GPL-2.0

//! `classic`: rate-based throttling with position control, after Wu Fengguang's design of 2011.
//!
//! ```text
//! task_ratelimit = dirty_ratelimit * pos_ratio
//! pos_ratio      = domain curve * device line * reserve
//! balanced       = task_ratelimit * bandwidth / dirty_rate
//! ```
//!
//! N greedy tasks dirty at N × `task_ratelimit`, so `balanced` is bandwidth ÷ N whatever the rate was.
//! It is noisy, so `dirty_ratelimit` moves a step towards it only when `pos_ratio` points the same way,
//! and no further than `task_ratelimit`. A backlog that is on its way back to the setpoint thus leaves
//! the base rate alone, which damps the loop, and an error in the bandwidth is cancelled by a small
//! offset in position.
//!
//! As in the stock kernel, nobody is paused below (background + limit) / 2 of the machine or the memory cgroup. The
//! backlog is sized by memory, so a dead device blocks the others unless it has `strict_limit` and a maximum.

use super::band::Band;
use super::law::{Bound, Policy, Position, Verdict, View};
use super::wb_thresh::{device_limit, flush, is_exempt, share_of, starting_share};
use crate::snapshot::Domain;
use crate::units::{Fraction, Nanos, Rate, Ratio, Weight};

/// A lone device's backlog swings by about a second of its bandwidth. With a control line that spans this
/// much, such a swing moves the rate by an eighth.
const LONE_SPAN: Nanos = Nanos(8 * Nanos::SECOND.0);

/// The lowest value of the control line, so that a device far above its share drains without stopping its writers.
const LINE_FLOOR: Ratio = Ratio(Ratio::ONE.0 / 4);

/// The most that the reserve area multiplies a rate by.
const RESERVE_BOOST: Ratio = Ratio(Ratio::ONE.0 * 8);

/// The base rate covers this part of the way to its goal in a tick.
const STEP: Fraction = Fraction::new(1, 4);

pub(crate) struct Classic;

/// The factor that steers a `bdi_writeback` to its share of the domain's setpoint.
fn device_line(view: &View<'_>, domain: &Domain) -> Ratio {
    let mut share = share_of(view, domain, domain.thresh).max(Band::LEAST);
    if !view.seen.knobs.has_starting_share {
        share = share.max(starting_share(view, domain, domain.hard_limit));
    }
    let of_domain = Fraction::new(share.0, domain.thresh.0);
    let setpoint = domain.band().setpoint().part(of_domain);
    // With many devices, a backlog swings by about the device's share instead, so the two spans are blended.
    let span = view
        .wb_bandwidth
        .pages_in(LONE_SPAN)
        .part(of_domain)
        .plus(share.minus(share.part(of_domain)));
    let backlog = view.seen.wb.backlog();
    let line = Ratio::of(setpoint.plus(span).minus(backlog).0, span.0.max(1))
        .within(LINE_FLOOR, Ratio::TWO);
    // Below half of its share a device is about to go idle, so its writers get a boost.
    let reserve = Ratio::of(share.0 / 2, backlog.0).within(Ratio::ONE, RESERVE_BOOST);
    line.times(reserve)
}

fn in_domain(view: &View<'_>, domain: &Domain, bound: Bound) -> Position {
    let band = domain.band();
    let mut position = Position::new(bound, band, domain.memory.backlog());
    if is_exempt(view, domain) {
        return position.freed();
    }
    // Cgroups of unequal weight share one rate for the device, and skip the line, which would even out
    // their backlogs.
    if view.is_ranked() {
        return position;
    }
    // With `strict_limit`, the device's share has a cubic curve of its own.
    if view.seen.knobs.strict {
        let limit = share_of(view, domain, domain.thresh).max(Band::LEAST);
        let freerun =
            share_of(view, domain, band.freerun).within(limit.scaled(1, 2), limit.scaled(7, 8));
        return position.tighter(Position::new(
            Bound::Max,
            Band { freerun, limit },
            view.seen.wb.backlog(),
        ));
    }
    if !position.is_free() {
        position.pos_ratio = position.pos_ratio.times(device_line(view, domain));
    }
    position
}

fn position(view: &View<'_>) -> Position {
    let global = &view.seen.global;
    let mut position = in_domain(view, global, Bound::Memory);
    if let Some(memcg) = &view.seen.memcg {
        position = position.tighter(in_domain(view, memcg, Bound::Cgroup));
    }
    // Shares are per cgroup, while the maximum is for the device.
    let shared = view.is_ranked() || view.device.survey.holders > 1;
    match view.seen.knobs.cap(global.thresh) {
        Some(cap) if shared && view.seen.knobs.strict => position.tighter(Position::new(
            Bound::Max,
            Band::below(cap),
            view.device.backlog(),
        )),
        _ => position,
    }
}

/// The base rate of the caller. Until the first throttled tick, it is the task's share of the bandwidth.
fn base_rate(view: &View<'_>) -> Rate {
    if view.is_ranked() {
        return view.fair_rate();
    }
    match view.dirty_ratelimit {
        Some(rate) => rate.scaled(view.seen.caller.weight.get(), Weight::NORMAL.get()),
        None => view.wb_bandwidth.part(view.task_share),
    }
    .max(Rate(1))
}

impl Policy for Classic {
    fn judge(&self, view: &View<'_>) -> Verdict {
        let position = position(view);
        let global = &view.seen.global;
        let share = share_of(view, global, global.thresh);
        Verdict {
            position,
            dirty_ratelimit: base_rate(view),
            offered: view.bandwidth().times(position.pos_ratio),
            wb_setpoint: match position.bound {
                Bound::Max => position.band.setpoint(),
                _ => position
                    .band
                    .setpoint()
                    .part(Fraction::new(share.0, global.thresh.0)),
            },
            device_limit: device_limit(view),
            flush: flush(view, !position.is_free()),
            exempt: view.seen.wb.backlog(),
            ..Verdict::default()
        }
    }

    fn tick(&self, view: &View<'_>, dirty_rate: Rate) -> Option<Rate> {
        let position = position(view);
        if position.is_free() || view.is_ranked() {
            return None;
        }
        let rate = base_rate(view);
        let task_rate = rate.times(position.pos_ratio);
        // Nobody wrote, or nobody could: that says nothing about the number of writers.
        if dirty_rate == Rate::ZERO || task_rate == Rate::ZERO {
            return view.dirty_ratelimit;
        }
        let balanced = task_rate
            .scaled(view.wb_bandwidth.0, dirty_rate.0)
            .min(view.wb_bandwidth);
        let up = balanced.min(task_rate).minus(rate);
        let down = rate.minus(balanced.max(task_rate));
        Some(rate.plus(up.part(STEP)).minus(down.part(STEP)))
    }
}
