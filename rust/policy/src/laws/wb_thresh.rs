// SPDX-License-Identifier: GPL-2.0

//! A `bdi_writeback`'s share of a domain's limit, which `classic` and `threshold` have in common.

use super::band::Band;
use super::law::{Flush, View};
use crate::snapshot::Domain;
use crate::units::{Fraction, Pages};

/// The part of `limit`, one of the thresholds of `domain`, that falls to the caller's `bdi_writeback`.
///
/// It follows the share of recent completions, and is at least the [`starting_share`] where the kernel grants that. The
/// device's minimum and maximum are split among its cgroups in proportion to their backlogs. The result must stay close
/// to `__wb_calc_thresh()`.
pub(crate) fn share_of(view: &View<'_>, domain: &Domain, limit: Pages) -> Pages {
    let (knobs, thresh) = (&view.seen.knobs, view.seen.global.thresh);
    let of_device = match view.device.survey.holders {
        0 | 1 => Fraction::ALL,
        _ => Fraction::new(view.seen.wb.backlog().0, view.device.backlog().0),
    };
    let level = Fraction::new(limit.0, domain.thresh.0);
    let guarantee = knobs
        .guarantee(thresh)
        .min(domain.thresh)
        .part(of_device)
        .part(level);
    let open = limit.minus(limit.part(knobs.reserved)).minus(guarantee);
    let starter = match knobs.has_starting_share {
        true => starting_share(view, domain, limit),
        false => Pages::ZERO,
    };
    let cap = knobs
        .cap(thresh)
        .map_or(limit, |cap| cap.part(of_device).part(level));
    open.part(domain.completions)
        .plus(guarantee)
        .within(starter, cap.min(limit))
}

/// The share that lets a device without recent completions start: an eighth of what is unused below `limit`, or a
/// hundredth under `strict_limit`. Linux 6.12 grants it only in the position control of a device without
/// `strict_limit`.
pub(crate) fn starting_share(view: &View<'_>, domain: &Domain, limit: Pages) -> Pages {
    let unused = limit.minus(domain.memory.backlog());
    unused.scaled(1, if view.seen.knobs.strict { 100 } else { 8 })
}

/// The backlog that the device as a whole may reach.
pub(crate) fn device_limit(view: &View<'_>) -> Pages {
    let thresh = view.seen.global.thresh;
    view.seen
        .knobs
        .cap(thresh)
        .map_or(thresh, |cap| cap.min(thresh))
}

/// Whether the caller goes on however full the domain is. That holds for a device with next to no backlog, which has
/// not filled the domain, and for a task that serves another device's writeback, which helps to empty it.
pub(crate) fn is_exempt(view: &View<'_>, domain: &Domain) -> bool {
    let backlog = view.seen.wb.backlog();
    let full = domain.memory.backlog() >= domain.hard_limit;
    let stacked = view.seen.caller.stacked && !view.seen.knobs.strict;
    (full && backlog <= Band::LEAST)
        || (stacked && backlog < share_of(view, domain, domain.band().freerun))
}

/// The share of the `bdi_writeback` in the background thresholds. As in `wb_over_bg_thresh()`, a flusher
/// that runs for another reason goes on down to this.
pub(crate) fn background_share(view: &View<'_>) -> Pages {
    view.domains().fold(Pages::MAX, |least, (domain, _)| {
        least.min(share_of(view, domain, domain.background))
    })
}

/// Writeback runs for a domain above its background threshold, and for a throttled writer. It goes on
/// until the `bdi_writeback` is within its share of that threshold.
pub(crate) fn flush(view: &View<'_>, throttled: bool) -> Flush {
    let urgent = throttled || view.domains().any(|(domain, _)| domain.over_background());
    Flush {
        above: if urgent {
            Pages::ZERO
        } else {
            background_share(view)
        },
        wake: urgent || view.seen.knobs.strict,
        ..Flush::default()
    }
}
