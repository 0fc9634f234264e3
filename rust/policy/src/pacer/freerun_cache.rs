// SPDX-License-Identifier: GPL-2.0

//! Lets a task go on in free run without a decision, and so without a lock.
//!
//! The kernel calls in when the task has used up its allowance, and also whenever a CPU has dirtied its
//! part of the limit, which with many CPUs is a few pages. That is to catch a crowd that spends old
//! allowances all at once. One that has just been granted in free run is a part of the present headroom,
//! and needs no second look. Far from any limit, neither do the next few.

use super::call::Decision;
use super::pace::part_of;
use crate::laws::{Verdict, View};
use crate::share::Account;
use crate::snapshot::Pattern;
use crate::tuning::SHELF_LIFE;
use crate::units::{Nanos, Pages};

/// The clock of a cached free run counts in 2¹⁸ ns, and comes round after three days. A cached free run that is that old to
/// the hundredth of a second is good once more.
const TIME_SHIFT: u32 = 18;
const TIME_MASK: u64 = (1 << 30) - 1;

const MOST_RENEWALS: u8 = 31;
const MOST_UNBOOKED: u64 = (1 << 13) - 1;

/// How many allowances of `interval` the caller may take beyond the one that it gets.
///
/// Their pages are booked late, and never if the task ends. So they must be a stream's, which all pages
/// count as until they are booked, and nothing may depend on each of them: a container's count, or a time
/// bound that waits to learn that the task is hasty.
pub(super) fn renewals(
    view: &View<'_>,
    verdict: &Verdict,
    account: &Account,
    interval: Pages,
) -> u8 {
    let seen = &view.seen;
    let is_timed = verdict.flush.streams_up_to.is_some() || seen.knobs.removable;
    if seen.caller.pattern != Pattern::Stream || seen.caller.container.is_some() || is_timed {
        return 0;
    }
    // Those who start together are counted one by one, and each takes a smaller part than the last.
    let room = part_of(verdict.free_run, view.writers).scaled(1, 8);
    // So most of what a task writes is booked, however short its life.
    let room = room.min(Pages::from_bytes(account.recent.bytes() / 4));
    room.scaled(1, interval.0).0.min(MOST_RENEWALS.into()) as u8
}

/// One task's leave to go on at one `bdi_writeback`, with the allowance that it has.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Freerun {
    granted: u64,
    renewals: u8,
    unbooked: Pages,
}

impl Freerun {
    /// The one that goes with a decision of `now`.
    pub fn after(decision: &Decision, now: Nanos) -> Option<Self> {
        (decision.verdict.position.is_free() && decision.pause == Nanos::ZERO).then_some(Self {
            granted: (now.0 >> TIME_SHIFT) & TIME_MASK,
            renewals: decision.renewals,
            unbooked: Pages::ZERO,
        })
    }

    #[inline]
    fn is_younger(self, now: Nanos, age: Nanos) -> bool {
        (now.0 >> TIME_SHIFT).wrapping_sub(self.granted) & TIME_MASK < age.0 >> TIME_SHIFT
    }

    /// Whether the task may use up its allowance.
    #[inline]
    pub fn is_valid(self, now: Nanos) -> bool {
        self.is_younger(now, SHELF_LIFE)
    }

    /// The cached free run of a task that has dirtied `pages` on its `allowance`, if it may have another.
    #[inline]
    pub fn renewed(self, pages: Pages, allowance: Pages) -> Option<Self> {
        let unbooked = self.unbooked.plus(pages);
        let most = allowance.scaled(self.renewals.into(), 1);
        (unbooked <= most.min(Pages(MOST_UNBOOKED))).then_some(Self { unbooked, ..self })
    }

    /// The pages of its renewals, for the task's next decision, unless they are no news any more.
    pub fn unbooked(self, now: Nanos) -> Pages {
        (self.unbooked).scaled(self.is_younger(now, Nanos::SECOND).into(), 1)
    }

    /// The cached free run in 48 bits.
    #[inline]
    pub fn to_bits(self) -> u64 {
        (self.granted << 18) | (u64::from(self.renewals) << 13) | self.unbooked.0
    }

    /// The inverse of [`Self::to_bits`].
    #[inline]
    pub fn from_bits(bits: u64) -> Self {
        Self {
            granted: (bits >> 18) & TIME_MASK,
            renewals: (bits >> 13) as u8 & MOST_RENEWALS,
            unbooked: Pages(bits & MOST_UNBOOKED),
        }
    }
}
