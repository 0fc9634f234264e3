// SPDX-License-Identifier: GPL-2.0

//! Lets a task go on in free run without a decision, and so without a lock.
//!
//! The kernel calls in when the task has used up its allowance, and also whenever a CPU has dirtied its part of the
//! limit, which with many CPUs is a few pages. The per-CPU check catches many writers that spend old allowances all at
//! once. An allowance that has just been granted in free run fits the current headroom, so it needs no new decision.
//! Far from any limit, the task may also renew it a few times.

use super::call::Decision;
use super::pace::part_of;
use crate::laws::{Verdict, View};
use crate::share::Account;
use crate::snapshot::Pattern;
use crate::tuning::SHELF_LIFE;
use crate::units::{Nanos, Pages};

/// The timestamp counts in units of 2¹⁸ ns, and wraps after three days. An entry of exactly that age is valid again for
/// [`SHELF_LIFE`].
const TIME_SHIFT: u32 = 18;
const TIME_MASK: u64 = (1 << 30) - 1;

const MOST_RENEWALS: u8 = 31;
const MOST_UNBOOKED: u64 = (1 << 13) - 1;

/// How many allowances of `interval` the caller may take beyond the one that it gets.
///
/// Their pages are counted late, and never if the task exits. So only streams get renewals, since uncounted pages are
/// taken to be a stream's. There are none where every page matters: in a container's count, or under a time bound that
/// has yet to learn that the task outpaces its device.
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
    // Writers that start together are counted one by one, so the first ones must take only a small part.
    let room = part_of(verdict.free_run, view.writers).scaled(1, 8);
    // This limit ensures that most of a task's pages are counted, however short its life.
    let room = room.min(Pages::from_bytes(account.recent.bytes() / 4));
    room.scaled(1, interval.0).0.min(MOST_RENEWALS.into()) as u8
}

/// A cached decision that lets one task go on in free run on one `bdi_writeback`.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Freerun {
    granted: u64,
    renewals: u8,
    unbooked: Pages,
}

impl Freerun {
    /// The entry for a `decision` made at `now`, if that lets the task run free.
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

    /// The pages dirtied on renewals, for the task's next decision. They are dropped after a second.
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
