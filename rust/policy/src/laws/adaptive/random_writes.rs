// SPDX-License-Identifier: GPL-2.0

//! The bound on the random backlog, the dirty pages that belong to no stream, while a stream competes with it.
//!
//! The random backlog drains slowly, and would fill the whole limit. A stream could then add pages only as
//! fast as random ones are written. So each of the two gets its own curve within the same limit:
//!
//! ```text
//!    0                        7/8                 1       of the limit in memory
//!    |  random writers ...    |                   |       paced at the speed at which their backlog drains
//!    |  (random backlog)      |  free  |  paced   |       streams: paced in the upper half of what it leaves
//! ```
//!
//! Without such a stream, the random backlog may fill the whole limit. The pages of a cgroup under `io.max`
//! drain slowly too, in whatever order they were written. Such a cgroup leaves the same room to any other
//! that writes, which would otherwise be slowed to its cap. None of this applies under the scope `all`.

use super::limits::{draining, Limits};
use crate::laws::band::Band;
use crate::laws::law::{Bound, Position, View};
use crate::snapshot::Pattern;
use crate::tuning::{ABOUT_HALF, NOTABLE_STREAM, RANDOM_WRITES_KEEP};
use crate::units::{Fraction, Pages, Rate};

/// The random backlogs that count against the device's limit, and against the cgroup's.
fn random_backlogs(view: &View<'_>) -> [Pages; 2] {
    let own = view.traffic().random_backlog(&view.seen.wb);
    [
        own.plus(view.device.parts_beside(view.wb).random_backlog.get()),
        own,
    ]
}

/// The random backlogs without the pages of the caller's own file. A file that has just become a stream
/// still counts in them until the flusher counts again, and it cannot take turns with itself.
fn rivals(view: &View<'_>) -> [Pages; 2] {
    let [all, own] = random_backlogs(view);
    let in_its_file = view.traffic().cached_of(&view.seen.caller).min(own);
    [all, own].map(|random_backlog| random_backlog.minus(in_its_file))
}

pub(super) fn is_divided(view: &View<'_>) -> bool {
    view.device.division.is_on(view.seen.now) && view.seen.knobs.is_selective()
}

/// The slowly draining pages above which the caller gets room of its own, under the device's limit and the
/// cgroup's.
pub(super) fn beneath(view: &View<'_>) -> [Pages; 2] {
    let is_stream = is_divided(view) && view.seen.caller.pattern == Pattern::Stream;
    let [all, own] = if is_stream {
        random_backlogs(view)
    } else {
        [Pages::ZERO; 2]
    };
    let is_free = !view.traffic().is_capped && view.seen.knobs.is_selective();
    let capped = view.device.parts_beside(view.wb).slow.get();
    [all.max(capped.scaled(is_free.into(), 1)), own]
}

/// Whether the caller is a stream that competes with a random backlog above the background threshold, so that
/// memory and the device's time have to be divided. `is_full` says that the stock kernel would pause writers.
pub(super) fn divides(view: &View<'_>, limits: [&Limits; 2], is_full: bool) -> bool {
    let (now, device) = (view.seen.now, view.device);
    let competes = if is_divided(view) {
        view.is_outpacing || !view.activity.is_below(NOTABLE_STREAM)
    } else {
        view.is_outpacing && is_full
    };
    // A stream in a cgroup of lower weight gets no room, because the block layer would then give it half of
    // the device.
    let yields =
        || now < device.weighted_until && device.division.of_streams(now).is_below(ABOUT_HALF);
    competes
        && view.seen.caller.pattern == Pattern::Stream
        && (rivals(view).into_iter().zip(limits))
            .any(|(random_backlog, limits)| random_backlog > limits.background)
        && !yields()
}

/// The position of `pages` in the part of `band` that a slowly draining backlog may keep.
fn within(bound: Bound, band: Band, pages: Pages) -> Position {
    let kept = Band {
        freerun: band.freerun.part(RANDOM_WRITES_KEEP),
        limit: band.limit.part(RANDOM_WRITES_KEEP),
    };
    Position::new(bound, kept, pages)
}

/// The position and the base rate of a caller that adds to a random or capped backlog, if that is past its free
/// run. Above the limit, the caller still gets half of that rate. `bands` are the device's and the cgroup's.
pub(super) fn bound(view: &View<'_>, bands: [Band; 2]) -> Option<(Position, Rate)> {
    let [device, _] = bands;
    (of_cached(view, bands).into_iter())
        .chain(of_capped(view, device))
        .filter(|(position, _)| !position.is_free())
        .map(|(position, rate)| (draining(position, false, Fraction::ALL), rate))
        .min_by_key(|(position, rate)| rate.times(position.pos_ratio))
}

/// Paces a capped cgroup at its own speed, if another cgroup writes too and the capped one has at least an
/// equal part of the backlog.
fn of_capped(view: &View<'_>, band: Band) -> Option<(Position, Rate)> {
    let (all, holders) = (view.device.backlog(), view.device.survey.holders);
    let has_company = view.nominal_group_share != Fraction::ALL && view.seen.knobs.is_selective();
    let holds_much = || view.seen.wb.backlog().scaled(holders.max(2), 1) >= all;
    (view.traffic().is_capped && has_company && holds_much()).then(|| {
        // The rate is divided by the number of tasks. Each uses little of its share, so dividing by use
        // would give each too much.
        let of_group = Fraction::new(view.nominal_group_share.count(), view.writers);
        let rate = view.wb_bandwidth.part(of_group).max(Rate(1));
        (within(Bound::Memory, band, all), rate)
    })
}

fn of_cached(view: &View<'_>, bands: [Band; 2]) -> Option<(Position, Rate)> {
    if !is_divided(view) || !view.is_outpacing || view.seen.caller.pattern == Pattern::Stream {
        return None;
    }
    let ([device, cgroup], [all, own]) = (bands, random_backlogs(view));
    let position = within(Bound::Memory, device, all).tighter(within(Bound::Cgroup, cgroup, own));
    let rate = (view.device.division).rate_for(view.seen.now, view.nominal_share);
    Some((position, rate))
}
