// SPDX-License-Identifier: GPL-2.0

//! `adaptive`: a backlog is as large as is useful, and no larger.
//!
//! Pages that wait in the cache can be rewritten, deleted, or sorted into one sweep, and a burst that
//! fits there costs its writer nothing. All that is worth memory. The pages of a stream that is faster
//! than its device gain nothing from waiting: they only make the next `sync` long. So there are two
//! kinds of bound, and one question, which [`scope`] answers: do this writer's pages gain from waiting?
//!
//! ```text
//! every writer      memory: what other devices leave of vm.dirty_*, a cgroup's limit, max_bytes
//! hasty streams     time:   bandwidth * backlog_ms, counting only the pages of streams
//! slow drainers     pile:   most of memory, while faster pages need the rest
//!
//! dirty_ratelimit = bandwidth * the group's share * the task's share
//! pos_ratio       = the lowest curve of the bounds that apply
//! ```
//!
//! The shares add up to one, so the backlog changes by `bandwidth * (pos_ratio - 1)`. That is a
//! first-order loop with no integrator: it cannot oscillate, and it needs no time to learn the number
//! of writers.
//!
//! No curve takes the sum over all devices as its position. Other devices only shrink the room that
//! this one has in memory, and each leaves some of it, so a slow or dead device stalls nobody else.

mod grace;
mod limits;
mod memory;
mod pile;
mod reading;
mod scope;
mod time;

use super::law::{Flush, Policy, Position, Verdict, View};
use super::portion::background_share;
use super::treatment::Treatment;
use crate::units::{Fraction, Pages};
use limits::Limits;
use time::TimeBound;

pub(crate) struct Adaptive;

/// The lower of the device's curve and the cgroup's, which is a factor on the cgroup's own bandwidth.
fn position(view: &View<'_>, device: &Limits, cgroup: &Limits) -> Position {
    if cgroup.position.is_free() {
        return device.position;
    }
    let group_rate = view.bandwidth().part(view.group_share);
    device.position.tighter(Position {
        pos_ratio: (cgroup.position.pos_ratio).scaled(view.wb_bandwidth.0, group_rate.0.max(1)),
        ..cgroup.position
    })
}

impl Policy for Adaptive {
    fn judge(&self, view: &View<'_>) -> Verdict {
        let [all, own] = pile::beneath(view);
        let (mut device, mut cgroup) = (memory::of_device(view, all), memory::of_cgroup(view, own));
        let siblings_above = device.shared_background(view, view.device.dirty());
        let crowded_above = siblings_above.unwrap_or(Pages::MAX).min(cgroup.background);
        let is_cgroup_full = view.seen.wb.backlog() > cgroup.burst;
        let is_full = view.device.backlog() > device.burst || is_cgroup_full;
        let has_filled = is_cgroup_full || (is_full && !scope::is_bystander(view, device.burst));
        let ruling = scope::rule(view, has_filled, crowded_above);
        let divides = pile::divides(view, [&device, &cgroup], is_full);
        let pile = pile::bound(view, [device.position.band, cgroup.position.band]);

        let is_urgent = view.seen.global.over_background();
        let mut flush = Flush {
            above: if is_urgent {
                Pages::ZERO
            } else {
                crowded_above
            },
            wake: true,
            // The stock kernel leaves those to their own writers and timers, and so does a burst.
            siblings_above: (is_urgent.then_some(Pages::ZERO).or(siblings_above))
                .filter(|_| is_full),
            streams_up_to: None,
            takes_turns: ruling.pages == Treatment::Cache && pile::is_divided(view),
        };
        let (mut exempt, mut drains, mut feeds) = (view.seen.wb.backlog(), false, false);
        let room = device.position.headroom().min(cgroup.position.headroom());
        let bound = TimeBound::new(view, ruling.pages);
        let is_by_memory = bound.as_ref().is_none_or(|bound| bound.is_vacant(view));
        if is_by_memory && ruling.pages != Treatment::Off {
            // An idle device is put to work when the stock kernel would do that. A cgroup's background
            // threshold only keeps a flusher going.
            let is_pressing = is_urgent || is_full || siblings_above.is_some();
            flush.wake = is_pressing && view.seen.wb.dirty > flush.above;
            flush.above = flush.above.min(background_share(view));
        }
        if let Some(bound) = bound {
            let (of_device, of_cgroup) = (bound.of_device(view), bound.of_cgroup(view));
            if !is_by_memory {
                flush.above = flush
                    .above
                    .min(bound.most_gathered(room, [&device, &cgroup]));
                flush = bound.flush(view, [&of_device, &of_cgroup], flush, crowded_above);
            }
            (exempt, feeds) = (bound.exempt, bound.feeds(view));
            if ruling.caller.is_timed() || bound.is_stalled {
                drains = flush.streams_up_to.is_some() && !bound.is_stalled;
                if drains {
                    memory::let_drain(view, &mut device);
                }
                device.and(of_device);
                cgroup.and(of_cgroup);
            }
        }

        let (position, fair) = (position(view, &device, &cgroup), view.fair_rate());
        let pile = pile.filter(|(of_pile, rate)| {
            position.is_free() || rate.times(of_pile.pos_ratio) < fair.times(position.pos_ratio)
        });
        let (position, dirty_ratelimit) = pile.unwrap_or((position, fair));
        let own = Fraction::new(view.seen.wb.backlog().0, position.pages.0);
        Verdict {
            position,
            dirty_ratelimit,
            usage: Fraction::new(dirty_ratelimit.0, fair.0),
            offered: view.bandwidth().times(device.position.pos_ratio),
            wb_setpoint: match view.device.survey.holders {
                0 | 1 => position.band.setpoint(),
                _ => position.band.setpoint().part(own),
            },
            device_limit: device.limit,
            treatment: ruling.caller,
            exempt,
            has_outlasted: ruling.has_outlasted,
            feeds,
            divides,
            is_full,
            is_common: !divides && !pile::is_divided(view),
            free_run: device
                .position
                .free_run()
                .min(cgroup.position.free_run())
                .min(ruling.burst_left),
            room: ((drains || pile.is_some()) && !position.is_free()).then_some(room),
            flush,
        }
    }
}
