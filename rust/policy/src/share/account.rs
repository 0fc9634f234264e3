// SPDX-License-Identifier: GPL-2.0

//! What one task owes one device.
//!
//! Dirtied pages are debt, and time pays it off at the task's rate, asleep or not. So time spent
//! elsewhere shortens the next pause, and a task that stays below its rate is never paused. The debt
//! is kept in bytes rather than as a deadline, so a change of rate applies to it at once.

use super::crowd::{epoch_of, Seat};
use crate::measure::Lead;
use crate::snapshot::Output;
use crate::tuning::{EPOCH, FADING_EPOCHS, FORGOTTEN_EPOCHS, SHARE_SAVINGS};
use crate::units::{Nanos, Pages, Rate, MAX_PAUSE};

/// A count of pages that loses an eighth in each [`EPOCH`], and so halves in 1.3 s.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Recent {
    epoch: u64,
    /// In bytes, so that rounding does not eat a slow writer's count.
    bytes: u64,
}

impl Recent {
    #[inline(always)]
    pub(crate) fn add(&mut self, now: Nanos, pages: Pages) {
        let epoch = epoch_of(now).max(self.epoch);
        let age = epoch.saturating_sub(self.epoch);
        let kept = match age {
            0 => self.bytes,
            1..FORGOTTEN_EPOCHS => (0..age).fold(self.bytes, |bytes, _| {
                bytes.saturating_sub(bytes / FADING_EPOCHS)
            }),
            _ => 0,
        };
        *self = Self {
            epoch,
            bytes: kept.saturating_add(pages.bytes()),
        };
    }

    pub(crate) fn raise_to(&mut self, now: Nanos, least: Pages) {
        self.add(now, Pages::ZERO);
        self.bytes = self.bytes.max(least.bytes());
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.bytes
    }

    /// The steady rate that would give the count at `now`.
    pub(crate) fn rate(mut self, now: Nanos) -> Rate {
        self.add(now, Pages::ZERO);
        Pages::from_bytes(self.bytes).per(EPOCH.scaled(FADING_EPOCHS, 1))
    }
}

/// The state of one task on one device.
#[derive(Clone, Copy, Debug, Default)]
pub struct Account {
    /// At most one of `owed` and `saved` is not zero. Both are bytes.
    owed: u64,
    saved: u64,
    /// Time up to here has been credited.
    settled: Nanos,
    /// Its [`Output`] when last seen. The counts of 32 bits wrap.
    bytes: u64,
    calls: u32,
    /// In pages.
    write_size: u32,
    /// Whether the task writes a stream faster than its device, and since which millisecond. The count wraps.
    is_streaming: bool,
    streaming_since: u32,
    /// Whether its last allowance was granted in free run.
    ran_free: bool,
    pub(crate) seat: Seat,
    pub(crate) recent: Recent,
    pub(crate) lead: Lead,
}

impl Account {
    /// The account of a task that was started at `born`. It earns credit only from then, so forking gains nothing.
    pub fn new(born: Nanos) -> Self {
        Self {
            settled: born,
            lead: Lead::new(born),
            ..Self::default()
        }
    }

    /// The account of a task whose earlier one may have been evicted at `lost`, with a pause still running.
    /// It earns no credit for time that the earlier account may have spent.
    pub fn in_place_of(born: Nanos, lost: Nanos, now: Nanos) -> Self {
        if lost < born {
            Self::new(born)
        } else {
            Self::new(lost.plus(MAX_PAUSE).min(now))
        }
    }

    /// Charges `pages` and credits the time up to `now`. Returns two times at `rate`: that for the bytes
    /// paid from credit, and that for the debt that is left.
    #[inline(always)]
    pub(crate) fn settle(&mut self, now: Nanos, pages: Pages, rate: Rate) -> (Nanos, Nanos) {
        let credit = self
            .saved
            .saturating_add(rate.bytes_in(now.minus(self.settled)));
        let debit = self.owed.saturating_add(pages.bytes());
        self.owed = debit.saturating_sub(credit);
        self.saved = credit
            .saturating_sub(debit)
            .min(rate.bytes_in(SHARE_SAVINGS));
        self.settled = now;
        (
            rate.time_for(debit.min(credit)).min(SHARE_SAVINGS),
            rate.time_for(self.owed),
        )
    }

    /// Books a sleep that is about to begin, at the rate for which it was worked out.
    #[inline(always)]
    pub(crate) fn sleep(&mut self, pause: Nanos, rate: Rate) {
        self.owed = self
            .owed
            .saturating_sub(rate.bytes_in(pause).saturating_add(1));
        self.settled = self.settled.plus(pause);
    }

    /// Updates the mean write size from the task's totals.
    pub(crate) fn note_output(&mut self, output: Output) {
        let (bytes, calls) = (output.bytes.saturating_sub(self.bytes), output.calls as u32);
        if let Some(mean) = bytes.checked_div(calls.wrapping_sub(self.calls).into()) {
            (self.bytes, self.calls) = (output.bytes, calls);
            self.write_size = Pages::from_bytes(mean).0.try_into().unwrap_or(u32::MAX);
        }
    }

    /// Records whether the task writes a stream faster than its device, and returns since when it has done so.
    pub(crate) fn note_streaming(&mut self, now: Nanos, is_streaming: bool) -> Option<Nanos> {
        let millis = now.millis() as u32;
        if !core::mem::replace(&mut self.is_streaming, is_streaming) {
            self.streaming_since = millis;
        }
        let age = millis.wrapping_sub(self.streaming_since);
        is_streaming.then(|| Nanos::from_millis(now.millis().saturating_sub(age.into())))
    }

    /// The mean size of its latest writes.
    pub(crate) fn write_size(&self) -> Pages {
        Pages(self.write_size.into())
    }

    /// Drops what has been saved beyond `most`.
    pub(crate) fn cap_savings(&mut self, most: Pages) {
        self.saved = self.saved.min(most.bytes());
    }

    /// Cancels the debt, and marks the next allowance as free of charge.
    pub(crate) fn run_free(&mut self) {
        (self.owed, self.ran_free) = (0, true);
    }

    /// How many of `pages` to charge. After free run, only the `own` pages of the current write are
    /// charged, or the first paced write would pay for all the free ones since the last call.
    pub(crate) fn chargeable(&mut self, pages: Pages, own: Pages) -> Pages {
        if core::mem::take(&mut self.ran_free) {
            pages.min(own)
        } else {
            pages
        }
    }
}
