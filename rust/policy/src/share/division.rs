// SPDX-License-Identifier: GPL-2.0

//! Divides a device's time between streams and the random backlog.
//!
//! A random page can take a hundred times as long to write as a stream's, so equal bytes would give nearly
//! all of the time to the random writer. Between cgroups the block layer divides the time, since each has a
//! flusher. Within one cgroup, the flusher takes [`Turns`].

use super::account::Recent;
use super::crowd::epoch_of;
use super::tally::Tally;
use crate::snapshot::{Counters, Pattern};
use crate::tuning::{EMPTY_TURN, EPOCH, FIRST_DRAIN, LINGER, LONGEST_TURN, MOST_AHEAD};
use crate::units::{Few, Fraction, Nanos, Pages, Rate, Ratio};
use core::ops::RangeInclusive;

/// The whole device, in a [`Tally`] of shares.
const WHOLE: Ratio = Ratio(1 << 24);

const HALF: Fraction = Fraction::new(1, 2);

/// How many epochs a division lasts after a stream's call. It is at least two, because a paused stream may
/// call again only in the next one.
const KEPT_EPOCHS: RangeInclusive<u32> = 2..=(LINGER.0 / EPOCH.0) as u32;

/// 32 bits last for 34 years.
fn short_epoch(now: Nanos) -> u32 {
    epoch_of(now).try_into().unwrap_or(u32::MAX)
}

/// Whether streams and random writers compete for one device, and with which shares.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Division {
    /// The first epoch of the division, and the first epoch after it.
    begins: u32,
    ends: u32,
    /// The summed shares of the writers of each kind that outpace the device.
    streams: Tally,
    others: Tally,
    /// The pages of the random backlog that were recently written.
    pub(crate) drained: Recent,
}

impl Division {
    pub(crate) fn is_on(&self, now: Nanos) -> bool {
        short_epoch(now) < self.ends
    }

    /// Starts or prolongs the division. The random backlog's drain rate is measured from the start, and
    /// begins at a sixteenth of the device's `bandwidth`.
    ///
    /// The room that is kept for a stream slows the random writers, and the stream may have ended. So the division
    /// outlasts the stream only by as long as that has run, and at most by [`LINGER`]. A stream that resumes within
    /// [`LINGER`] after that, as after a journal commit, counts as having run through the gap.
    pub(crate) fn renew(&mut self, now: Nanos, bandwidth: Rate) {
        let epoch = short_epoch(now);
        if !self.is_on(now) {
            self.drained.raise_to(now, bandwidth.pages_in(FIRST_DRAIN));
        }
        if epoch > self.ends.saturating_add(*KEPT_EPOCHS.end()) {
            self.begins = epoch;
        }
        let age = epoch.saturating_sub(self.begins);
        self.ends = epoch.saturating_add(age.clamp(*KEPT_EPOCHS.start(), *KEPT_EPOCHS.end()));
    }

    /// Adds the share of a writer that outpaces the device. Each is added once in an epoch.
    pub(crate) fn attend(&mut self, now: Nanos, pattern: Pattern, share: Fraction) {
        let tally = match pattern {
            Pattern::Stream => &mut self.streams,
            Pattern::Cached => &mut self.others,
        };
        tally.add(now, WHOLE.part(share).0.max(1));
    }

    /// The streams' part of the time. It is half while either kind has no fast writer.
    pub(crate) fn of_streams(&self, now: Nanos) -> Fraction {
        match (self.streams.get(now), self.others.get(now)) {
            (0, _) | (_, 0) => HALF,
            (streams, others) => Fraction::new(streams, streams.saturating_add(others)),
        }
    }

    /// The rate at which a writer with this `share` of the device keeps the random backlog constant.
    pub(crate) fn rate_for(&self, now: Nanos, share: Fraction) -> Rate {
        let of_others = Fraction::new(WHOLE.part(share).0.max(1), self.others.get(now));
        self.drained.rate(now).part(of_others).max(Rate(1))
    }
}

/// Whether a flusher writes the streams or the other files next. The flusher blocks on the device as it submits, so
/// its time is a measure of the device's. The other files' turn is one pass, of up to 4 MiB of each.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Turns {
    noted: Nanos,
    /// The pages that had left the dirty state then.
    cleaned: Pages,
    /// The time that the streams are owed, plus [`MOST_AHEAD`].
    balance: Nanos,
    is_streams: bool,
    was_random: bool,
    /// Whether it is the random backlog's turn, and less than [`EMPTY_TURN`] has been written in it so far.
    is_short: bool,
    yielded: Few,
}

impl Turns {
    pub(crate) fn new(now: Nanos, wb: &Counters) -> Self {
        Self {
            noted: now,
            cleaned: wb.cleaned(),
            balance: MOST_AHEAD,
            is_streams: false,
            was_random: true,
            is_short: false,
            yielded: Few::default(),
        }
    }

    /// Accounts for the time up to `now`, and returns the pages of the random backlog that were written in it.
    pub(crate) fn note(&mut self, now: Nanos, wb: &Counters, of_streams: Fraction) -> Pages {
        let (time, pages) = (now.minus(self.noted), wb.cleaned().minus(self.cleaned));
        (self.noted, self.cleaned) = (self.noted.max(now), self.cleaned.max(wb.cleaned()));
        self.balance = self.balance.plus(time.part(of_streams));
        if self.is_streams {
            self.balance = self.balance.minus(time);
            // The flusher can leave for a `sync` without notice, so the turn ends by itself once it has overrun.
            self.is_streams = self.balance.plus(MOST_AHEAD.scaled(1, 4)) > MOST_AHEAD;
            return Pages::ZERO;
        }
        let most_owed = LONGEST_TURN.minus(LONGEST_TURN.part(of_streams));
        self.balance = self.balance.min(MOST_AHEAD.plus(most_owed));
        self.yielded = Few::new(self.yielded.get().plus(pages));
        self.is_short &= self.yielded.get() < EMPTY_TURN;
        pages
    }

    pub(crate) fn are_streams_due(&self) -> bool {
        self.balance > MOST_AHEAD
    }

    /// Whether the last turn was the random backlog's.
    pub(crate) fn was_random(&self) -> bool {
        self.was_random
    }

    /// Begins a turn, and returns whether the last one showed that the random backlog is empty.
    pub(crate) fn begin(&mut self, is_streams: bool) -> bool {
        (self.is_streams, self.was_random, self.yielded) =
            (is_streams, !is_streams, Few::default());
        core::mem::replace(&mut self.is_short, !is_streams)
    }
}
