// SPDX-License-Identifier: GPL-2.0

//! `threshold`: per-task limits with a soft region, after Wu Fengguang's design of 2010.
//!
//! ```text
//! T = the bdi_writeback's share of the dirty limit
//! A = T - activity * T / 16           activity: the task's part of recent dirtying
//!
//!  rate
//!  bandwidth |   free   *
//!            |            *  soft
//!          0 +----------+---*--hard--+--> backlog
//!                  A - A/16 A        T
//! ```
//!
//! N equal writers settle where the line gives each bandwidth ÷ N. One that writes more than the others lowers its
//! own `A`, and with it its rate, so they converge. A light writer is not throttled beside a heavy one, because its
//! soft region lies above the heavy one's backlog. A new writer likewise goes first for a second or two.
//!
//! With many writers, each task's activity is too small to steer by, so shares are uneven: in the
//! simulator, the fastest of 100 writers gets 1.6 times as much as the slowest.

use super::band::Band;
use super::law::{Bound, Policy, Position, Verdict, View};
use super::wb_thresh::{device_limit, flush, is_exempt, share_of};
use crate::snapshot::Domain;
use crate::units::{Fraction, Pages, Ratio};

/// The width of the soft region, and the most that activity takes off a task's limit.
const REGION: Fraction = Fraction::new(1, 16);

pub(crate) struct Threshold;

/// `pages` in the soft region under `limit`.
fn soft(bound: Bound, limit: Pages, pages: Pages) -> Position {
    let width = limit.part(REGION);
    let band = Band {
        freerun: limit.minus(width),
        limit,
    };
    Position {
        pos_ratio: Ratio::of(limit.minus(pages).0, width.0).min(Ratio::ONE),
        ..Position::new(bound, band, pages)
    }
}

fn in_domain(view: &View<'_>, domain: &Domain, bound: Bound) -> Position {
    let strict = view.seen.knobs.strict;
    let total = domain.memory.backlog();
    let whole = Position::new(bound, domain.band(), total);
    if is_exempt(view, domain) || (whole.is_free() && !strict) {
        return whole.freed();
    }
    let share = share_of(view, domain, domain.thresh).max(Band::LEAST);
    let limit = share.minus(share.part(REGION).part(view.activity));
    let own = soft(
        if strict { Bound::Max } else { bound },
        limit,
        view.seen.wb.backlog(),
    );
    // Shares lag behind the backlogs, and so can add up to more than the domain's limit.
    if total >= domain.hard_limit {
        own.tighter(whole)
    } else {
        own
    }
}

impl Policy for Threshold {
    fn judge(&self, view: &View<'_>) -> Verdict {
        let mut position = in_domain(view, &view.seen.global, Bound::Memory);
        if let Some(memcg) = &view.seen.memcg {
            position = position.tighter(in_domain(view, memcg, Bound::Cgroup));
        }
        Verdict {
            position,
            dirty_ratelimit: view.wb_bandwidth,
            offered: view.bandwidth(),
            wb_setpoint: position.band.setpoint(),
            device_limit: device_limit(view),
            flush: flush(view, !position.is_free()),
            exempt: view.seen.wb.backlog(),
            ..Verdict::default()
        }
    }
}
