// SPDX-License-Identifier: GPL-2.0

//! `adaptive`: a stream is held back only while somebody else pays for its backlog.
//!
//! ```text
//! every writer      memory: what other devices leave of vm.dirty_*, a cgroup's limit, max_bytes
//! held streams      time:   bandwidth * T, counting only the pages of streams; see hold.rs
//! random writers    memory: 7/8 of the limit, while a stream needs the rest; see random_writes.rs
//!
//! dirty_ratelimit = bandwidth * the group's share * the task's share
//! pos_ratio       = the lowest curve of the bounds that apply
//! ```
//!
//! The shares add up to one, so the backlog changes by `bandwidth * (pos_ratio - 1)`. That is a
//! first-order loop with no integrator: it cannot oscillate, and it needs no time to learn the number
//! of writers.
//!
//! No curve takes the sum over all devices as its position. Other devices only shrink the room that this one has in
//! memory, and each leaves some of it, so a slow or dead device does not block writers to the others.

mod bounds;
mod hold;
mod limits;
mod memory;
mod random_writes;
mod time;

use super::law::{Policy, Verdict, View};
use super::treatment::Treatment;
use crate::snapshot::Pattern;
use crate::units::{Fraction, Nanos};
use bounds::Bounds;
use hold::Fill;
use time::TimeBound;

pub(crate) struct Adaptive;

impl Bounds {
    fn fill(&self, view: &View<'_>) -> Fill {
        // The backlog of faster cgroups drains in a moment, so it must not cause a capped cgroup's stream
        // to be held.
        let (own, holders) = (view.seen.wb.backlog(), view.device.survey.holders);
        let is_bystander = view.traffic().is_capped
            && own.scaled(holders, 1) < self.device.burst
            && own <= self.cgroup.burst;
        Fill {
            is_writing: self.flush.wake && view.seen.wb.dirty > self.flush.above,
            is_full: self.is_full && !is_bystander,
            is_cached: view.cached() > self.background,
        }
    }

    /// Adds a bound in time. It paces the caller only if `is_bound` is set or the device has stalled.
    fn and(&mut self, view: &View<'_>, bound: &TimeBound, is_bound: bool) {
        let (device, cgroup) = (bound.of_device(view), bound.of_cgroup(view));
        if !bound.is_vacant(view) {
            self.flush = bound.flush(view, [&device, &cgroup], self);
        }
        if bound.is_for_everyone() {
            self.background = self.background.min(bound.background());
        }
        if is_bound || bound.is_stalled {
            self.device.and(device);
            self.cgroup.and(cgroup);
        }
    }
}

/// The reason for a caller that no time bound holds.
fn unheld(view: &View<'_>, fill: Fill) -> Treatment {
    if view.seen.knobs.backlog == Nanos::ZERO {
        Treatment::Off
    } else if fill.is_cached || view.seen.caller.pattern == Pattern::Cached {
        Treatment::Cache
    } else {
        Treatment::Burst
    }
}

impl Policy for Adaptive {
    fn judge(&self, view: &View<'_>) -> Verdict {
        let mut bounds = Bounds::in_memory(view);
        let divides =
            random_writes::divides(view, [&bounds.device, &bounds.cgroup], bounds.is_full);
        let bands = [bounds.device.position.band, bounds.cgroup.position.band];

        let of_everyone = hold::of_everyone(view).map(|drain| TimeBound::new(view, drain));
        if let Some(bound) = &of_everyone {
            bounds.and(view, bound, true);
        }
        let fill = bounds.fill(view);
        let of_streams = hold::of_streams(view, fill)
            .filter(|_| view.device.has_worked())
            .map(|drain| TimeBound::new(view, drain));
        let is_held = hold::is_fast_stream(view) && of_streams.is_some();
        if let Some(bound) = &of_streams {
            bounds.and(view, bound, is_held);
        }
        bounds.flush.takes_turns = fill.is_cached && random_writes::is_divided(view);

        let (position, fair) = (bounds.position(view), view.fair_rate());
        let random_backlog = random_writes::bound(view, bands).filter(|(of_random, rate)| {
            position.is_free() || rate.times(of_random.pos_ratio) < fair.times(position.pos_ratio)
        });
        let (position, dirty_ratelimit) = random_backlog.unwrap_or((position, fair));
        let own = match view.device.survey.holders {
            0 | 1 => Fraction::ALL,
            _ => Fraction::new(view.seen.wb.backlog().0, position.pages.0),
        };
        let on_caller = (of_streams.as_ref().filter(|_| is_held)).or(of_everyone.as_ref());
        // Beside a waiter, other cgroups treat all pages that are not exempt as those of held streams. So
        // without a held stream, this `bdi_writeback` reports its whole backlog as exempt.
        let on_pages =
            (of_streams.as_ref()).or(of_everyone.as_ref().filter(|_| !hold::has_waiter(view)));
        let is_moving = of_streams.is_some_and(|bound| !bound.is_stalled);
        let drains = random_backlog.is_some()
            || (is_held && is_moving && bounds.flush.streams_up_to.is_some());
        let free_run = (bounds.device.position.free_run()).min(bounds.cgroup.position.free_run());
        Verdict {
            position,
            dirty_ratelimit,
            usage: Fraction::new(dirty_ratelimit.0, fair.0),
            offered: view.bandwidth().times(bounds.device.position.pos_ratio),
            wb_setpoint: position.band.setpoint().part(own),
            device_limit: bounds.device.limit,
            treatment: on_caller.map_or(unheld(view, fill), |bound| bound.drain.reason),
            drain_time: on_caller.map_or(Nanos::ZERO, |bound| bound.drain.time),
            exempt: on_pages.map_or(view.seen.wb.backlog(), |bound| bound.exempt),
            is_held,
            feeds: on_pages.is_some_and(|bound| bound.feeds(view)),
            divides,
            is_full: bounds.is_full,
            free_run: free_run.min(hold::burst_left(view)),
            room: (drains && !position.is_free()).then_some(bounds.room),
            flush: bounds.flush,
        }
    }
}
