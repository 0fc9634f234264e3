// SPDX-License-Identifier: GPL-2.0

//! A stream whose own reads hold writeback back takes turns with it.
//!
//! The block layer cuts writeback's queue while reads are slow, and doubles it again for each 100 ms
//! without one. A copy within one disk reads all the time, and so does a stream on FAT. Short pauses
//! would keep the queue cut for good. So such a stream runs free up to its limit, and there waits for
//! long enough to give writeback the whole device.

use crate::laws::band::Band;
use crate::laws::law::View;
use crate::snapshot::Pattern;
use crate::units::{Fraction, Nanos, Pages};

/// Four doublings restore the usual 16 requests, and the rest of the time uses them.
const TURN: Nanos = Nanos::from_millis(400);

fn are_due(view: &View<'_>) -> bool {
    let seen = &view.seen;
    let is_own = view.is_reading && seen.caller.pattern == Pattern::Stream;
    // With the backlog at the limit, the usual curve would leave any other writer next to nothing.
    let is_alone = view.nominal_share == Fraction::ALL;
    seen.readers && is_own && is_alone && view.is_hasty && seen.knobs.is_selective()
}

/// The band in place of the `usual` one. Writeback's turn ends early if it gets down to `low`.
pub(super) fn band(view: &View<'_>, usual: Band, low: Pages) -> Band {
    if !are_due(view) {
        return usual;
    }
    let is_waiting = (Nanos(1)..TURN).contains(&view.stopped);
    let limit = usual.limit.min(if is_waiting { low } else { Pages::MAX });
    Band {
        freerun: limit.minus(Pages(1)),
        limit,
    }
}
