// SPDX-License-Identifier: GPL-2.0

//! More memory for a moment, for pages that gain from waiting.
//!
//! The stock kernel is slow to enforce its limits. A working set or a temporary file that is too large
//! for them is safe there for a while, and would be written needlessly here.

use super::limits::draining;
use crate::laws::band::Band;
use crate::laws::law::{Bound, Position, View};
use crate::units::{Fraction, Nanos, Pages};

/// The stock kernel gathers a cgroup's counts this often, and needs longer to learn a writer's rate.
/// Until then it lets writers past the cgroup's limit, and up to the machine's.
const GRACE: Nanos = Nanos::from_millis(2000);

/// Whether most of the backlog gains from waiting.
pub(super) fn is_due(view: &View<'_>) -> bool {
    let seen = &view.seen;
    seen.knobs.is_selective()
        && (view.is_mostly_cached() || seen.now < view.traffic().temporary_until)
}

/// The `usual` position, to which a backlog returns gently, if its grace is over.
pub(super) fn after(view: &View<'_>, usual: Position) -> Option<Position> {
    let over_since = view.traffic().over_since.get()?;
    (view.seen.now.minus(over_since) > GRACE)
        .then(|| draining(usual, view.device.estimator.is_stalled(), Fraction::ALL))
}

/// The `usual` position in the machine's memory, with free run up to `margin` below its limit while the
/// grace lasts.
pub(super) fn widen(view: &View<'_>, usual: Position, margin: Pages) -> Position {
    let Band { freerun, limit } = usual.band;
    let freerun = freerun.max(limit.minus(margin));
    let wide = Position::new(Bound::Memory, Band { freerun, limit }, usual.pages);
    after(view, usual).map_or(wide, |usual| usual.tighter(wide))
}
