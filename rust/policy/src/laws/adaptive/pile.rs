// SPDX-License-Identifier: GPL-2.0

//! The bound on a pile of cached pages, while a stream competes with it.
//!
//! The pile leaves memory slowly, and would keep all of it. A stream could then only add what the pile
//! gives up, and be as slow. So the two get a curve each, within the same limit:
//!
//! ```text
//!    0                        7/8                 1       of the limit in memory
//!    |  the pile's writers ...|                   |       on the pile, at the speed at which it drains
//!    |  (the pile)            |  free  |  paced   |       streams: in the upper half of what it leaves
//! ```
//!
//! Without such a stream, the pile has all of memory.

use super::limits::{draining, Limits};
use crate::laws::band::Band;
use crate::laws::law::{Bound, Position, View};
use crate::snapshot::{Pattern, Scope};
use crate::units::{Fraction, Nanos, Pages, Rate};

/// What the pile may keep. Scattered pages are written the faster the more there are, so streams get
/// only enough to go on evenly during the pile's turn.
const KEPT: Fraction = Fraction::new(7, 8);

/// A stream that has caught up keeps its room while it makes this part of what is dirtied.
const NOTABLE: Fraction = Fraction::new(1, 4);

/// The streams' part of the time below which weights are taken to rank them lower.
const ABOUT_HALF: Fraction = Fraction::new(7, 16);

/// The piles that count against the device's limit, and against the cgroup's.
fn piles(view: &View<'_>) -> [Pages; 2] {
    let own = view.traffic().pile(&view.seen.wb);
    [own.plus(view.device.parts_beside(view.wb).pile.get()), own]
}

pub(super) fn is_divided(view: &View<'_>) -> bool {
    let knobs = &view.seen.knobs;
    view.device.division.is_on(view.seen.now)
        && knobs.scope == Scope::Streams
        && knobs.backlog > Nanos::ZERO
}

/// The part of those two backlogs that is not for the caller to make way for.
pub(super) fn beneath(view: &View<'_>) -> [Pages; 2] {
    if is_divided(view) && view.seen.caller.pattern == Pattern::Stream {
        piles(view)
    } else {
        [Pages::ZERO; 2]
    }
}

/// Whether the caller is a stream that has to be given room. `is_full`: memory is running short.
pub(super) fn divides(view: &View<'_>, limits: [&Limits; 2], is_full: bool) -> bool {
    let (now, device) = (view.seen.now, view.device);
    let competes = if is_divided(view) {
        view.is_hasty || !view.activity.is_below(NOTABLE)
    } else {
        view.is_hasty && is_full
    };
    // The block layer would give a cgroup's stream its half, whatever its weight.
    let yields =
        || now < device.weighted_until && device.division.of_streams(now).is_below(ABOUT_HALF);
    competes
        && view.seen.caller.pattern == Pattern::Stream
        && (piles(view).into_iter().zip(limits)).any(|(pile, limits)| pile > limits.background)
        && !yields()
}

/// The position and the base rate of a caller that adds to the pile, if that is too large.
pub(super) fn bound(view: &View<'_>, bands: [Band; 2]) -> Option<(Position, Rate)> {
    if !is_divided(view) || !view.is_hasty || view.seen.caller.pattern == Pattern::Stream {
        return None;
    }
    let ([device, cgroup], [all, own]) = (bands, piles(view));
    let within = |bound, band: Band, pile| {
        let kept = Band {
            freerun: band.freerun.part(KEPT),
            limit: band.limit.part(KEPT),
        };
        Position::new(bound, kept, pile)
    };
    let position = within(Bound::Memory, device, all).tighter(within(Bound::Cgroup, cgroup, own));
    let rate = (view.device.division).rate_for(view.seen.now, view.nominal_share);
    (!position.is_free()).then(|| (draining(position, false, Fraction::ALL), rate))
}
