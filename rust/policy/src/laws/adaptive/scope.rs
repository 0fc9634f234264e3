// SPDX-License-Identifier: GPL-2.0

//! Whom the time bound holds back: those whose pages gain nothing from waiting.

use crate::laws::law::View;
use crate::laws::treatment::Treatment;
use crate::snapshot::{Pattern, Scope};
use crate::units::{Nanos, Pages, Rate};

pub(super) struct Ruling {
    /// For the streams of the `bdi_writeback`: whether they are counted and written out by time.
    pub(super) pages: Treatment,
    /// For the caller: whether it is paced by time.
    pub(super) caller: Treatment,
    /// Whether that holds until the stream ends.
    pub(super) has_outlasted: bool,
    /// The pages that streams can add before their burst is overdue.
    pub(super) burst_left: Pages,
}

/// A writer this slow leaves the poorest stick idle most of the time.
const TRICKLE: Rate = Rate(4 << 20);

/// Whether the device is being written at a small part of its speed. Writing behind such writers would
/// only put I/O in their way: a filesystem's locks and lookups wait for it.
fn is_trickling(view: &View<'_>) -> bool {
    let most = TRICKLE.min(view.device.estimator.sustained().scaled(1, 2));
    (Rate(1)..most).contains(&view.device.recent.rate(view.seen.now))
}

/// Whether a cgroup under `io.max` holds less than an equal part of the device's `burst`. What faster
/// ones have piled up is gone in a moment, and must not cost it its own burst.
pub(super) fn is_bystander(view: &View<'_>, burst: Pages) -> bool {
    let holders = view.device.survey.holders;
    view.traffic().is_capped && view.seen.wb.backlog().scaled(holders, 1) < burst
}

/// `is_full`: the stock kernel would pause writers now, and the caller's cgroup has its part in that.
/// `crowded_above`: the dirty pages above which the `bdi_writeback` has to be written out for want of
/// memory.
pub(super) fn rule(view: &View<'_>, is_full: bool, crowded_above: Pages) -> Ruling {
    let (seen, traffic) = (&view.seen, view.traffic());
    let is_hasty_stream = view.is_hasty && seen.caller.pattern == Pattern::Stream;

    // A burst is what runs free, and no more than the device writes before its pages expire. An old
    // speed can have been set by a reader, so only a fresh one ends the burst for good.
    let longest = seen.knobs.expiry.max(seen.knobs.backlog);
    let burst = (traffic.speed.get()).map_or(Pages::MAX, |speed| speed.pages_in(longest));
    let streamed = traffic.streamed(&seen.wb);
    let is_overdue = streamed > burst;
    let is_steered = seen.now < traffic.outlasted_until;
    let outlasts = is_hasty_stream && (is_full || is_overdue);

    let pages = if seen.knobs.backlog == Nanos::ZERO {
        Treatment::Off
    } else if seen.knobs.scope == Scope::All {
        Treatment::All
    } else if !view.device.has_worked() && seen.wb.written == Pages::ZERO {
        Treatment::Untried
    } else if view.cached() > crowded_above {
        // These pages set the device's pace now, and a stream needs its memory to get its turn.
        Treatment::Cache
    } else if seen.now < traffic.temporary_until {
        Treatment::Temporary
    } else if seen.commits {
        // On a stick too: between commits, each batch of a stream would reopen its erase blocks.
        Treatment::Commits
    } else if seen.knobs.removable && (is_steered || !is_trickling(view)) {
        Treatment::Removable
    } else if !is_steered && !outlasts {
        Treatment::Burst
    } else if seen.readers {
        // The reads can be the stream's own, as of a FAT. What it leaves is then written at full speed.
        Treatment::Readers
    } else {
        Treatment::Stream
    };
    let caller = match pages {
        Treatment::Removable | Treatment::Stream | Treatment::Burst if !is_hasty_stream => {
            match seen.caller.pattern {
                Pattern::Stream => Treatment::Burst,
                Pattern::Cached => Treatment::Cache,
            }
        }
        other => other,
    };
    Ruling {
        pages,
        caller,
        burst_left: burst.minus(streamed),
        has_outlasted: matches!(caller, Treatment::Stream | Treatment::Removable)
            && (is_steered || is_full || seen.knobs.removable || view.wb.estimator.is_fresh()),
    }
}
