// SPDX-License-Identifier: GPL-2.0
//! Decides what to say of one device. It does no I/O and has no clock.
//!
//! ```text
//!          2 s of bulk writing          1 s without a change           the sync succeeds
//!   Quiet ─────────────────────► Shown ──────────────────────► Syncing ──────────────────► Written
//!     ▲                           │  ▲    a change meanwhile      │                           │
//!     │  only a trickle is left,  │  └────────────────────────────┘                           │
//!     │  or it is unmounted       │                                         the next change  │
//!     └───────────────────────────┴───────────────────────────────────────────────────────────┘
//! ```
//!
//! A write error leads from any state to Failed, which lasts until the errors have stopped for a while.

#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use anyhow::Result;

use crate::units::Time;

/// Writing that is slower is a log, and nobody waits for it. It is also all that a sync may have left to write,
/// since the device cannot be unmounted meanwhile.
const BULK_BYTES_PER_S: u64 = 1 << 20;
/// A write that is over sooner needs no word.
const MOMENT: Duration = Duration::from_secs(2);
/// Programs take shorter breaks between two files.
const STILL: Duration = Duration::from_secs(1);
/// After this long without bulk writing, what goes on is a log.
const TRICKLE: Duration = Duration::from_secs(10);
/// The text changes at most this often.
const REFRESH: Duration = Duration::from_secs(1);
/// A device that keeps failing is reported once.
const FAILURE_LASTS: Duration = Duration::from_secs(60);

/// A device with all that is stacked on it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    /// Bytes that are left, and bytes that have ever been dirtied.
    pub backlog: u64,
    pub dirtied: u64,
    pub time_left: Option<Time>,
    /// Counts that move with each change by a program, and with each write error.
    pub changes: u64,
    pub errors: u64,
    /// Whether the page cache has anything for it.
    pub is_dirty: bool,
    pub is_mounted: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Message {
    Writing {
        bytes: u64,
        time: Option<Time>,
    },
    Written,
    /// With the cause, if more is known than that writing has failed.
    Failed(Option<String>),
    /// With the bytes that were left at the last reading.
    Gone(u64),
}

#[derive(Debug, PartialEq)]
pub enum Step {
    Wait,
    Show(Message),
    Withdraw,
    /// Start a sync, and pass its outcome to a later [`Story::next`].
    Sync,
}

#[derive(Clone, Copy)]
enum State {
    Quiet,
    Shown,
    /// The sync began at this count of changes.
    Syncing(u64),
    Written,
    /// The latest error was seen at this time.
    Failed(Instant),
}

pub struct Story {
    state: State,
    last: Reading,
    changed: Option<Instant>,
    /// Since when the device has been written in bulk, and what had been dirtied before.
    bulk: Option<(Instant, u64)>,
    /// When a whole MiB had last been dirtied, and the count then.
    moved: Option<(Instant, u64)>,
    refreshed: Option<Instant>,
}

impl Story {
    pub fn new(first: Reading) -> Self {
        Self {
            state: State::Quiet,
            last: first,
            changed: None,
            bulk: None,
            moved: None,
            refreshed: None,
        }
    }

    /// Whether the next reading is wanted soon.
    pub fn is_busy(&self) -> bool {
        match self.state {
            State::Quiet => self.bulk.is_some(),
            State::Shown | State::Syncing(_) => true,
            State::Written | State::Failed(_) => false,
        }
    }

    pub fn is_syncing(&self) -> bool {
        matches!(self.state, State::Syncing(_))
    }

    /// Takes in a reading, and the `outcome` of the sync if that had ended before the reading.
    pub fn next(&mut self, now: Instant, reading: Reading, outcome: Option<Result<()>>) -> Step {
        let last = std::mem::replace(&mut self.last, reading);
        let has_changed = reading.changes != last.changes;
        self.measure(now, last, has_changed);
        let since = |then: Option<Instant>| then.map_or(Duration::MAX, |then| now - then);
        let is_short = reading.backlog < BULK_BYTES_PER_S;
        let (state, step) = match (self.state, outcome) {
            (State::Failed(_), _) if reading.errors > last.errors => {
                (State::Failed(now), Step::Wait)
            }
            // Somebody else's sync may have taken the error that ours would have returned.
            _ if reading.errors > last.errors => {
                (State::Failed(now), Step::Show(Message::Failed(None)))
            }
            (State::Failed(then), _) if now - then >= FAILURE_LASTS => (State::Quiet, Step::Wait),
            (State::Failed(_), _) => (self.state, Step::Wait),
            (State::Syncing(_), Some(Err(error))) if reading.is_mounted => {
                let cause = error.root_cause().to_string();
                (State::Failed(now), Step::Show(Message::Failed(Some(cause))))
            }
            (State::Syncing(changes), Some(Ok(()))) if changes == reading.changes => {
                self.bulk = None;
                (State::Written, Step::Show(Message::Written))
            }
            (State::Syncing(_), Some(_)) => (State::Shown, Step::Wait),
            (State::Syncing(_), None) => (self.state, Step::Wait),
            // That everything is written must not stay on the screen when it is no longer true.
            (State::Written, _) if has_changed => (State::Quiet, Step::Withdraw),
            (State::Quiet, _) if self.bulk.is_some_and(|(start, _)| now - start >= MOMENT) => {
                (State::Shown, self.progress(now))
            }
            (State::Written | State::Quiet, _) => (self.state, Step::Wait),
            (State::Shown, _) if !reading.is_mounted && !reading.is_dirty => {
                (State::Quiet, Step::Withdraw)
            }
            (State::Shown, _) if is_short && reading.is_mounted && since(self.changed) >= STILL => {
                (State::Syncing(reading.changes), Step::Sync)
            }
            (State::Shown, _) if is_short && since(self.moved.map(|(at, _)| at)) >= TRICKLE => {
                self.bulk = None;
                (State::Quiet, Step::Withdraw)
            }
            (State::Shown, _) if since(self.refreshed) >= REFRESH => {
                (State::Shown, self.progress(now))
            }
            (State::Shown, _) => (State::Shown, Step::Wait),
        };
        self.state = state;
        step
    }

    fn measure(&mut self, now: Instant, last: Reading, has_changed: bool) {
        let Reading {
            dirtied, is_dirty, ..
        } = self.last;
        if has_changed {
            self.changed = Some(now);
        }
        if self
            .moved
            .is_none_or(|(_, then)| dirtied.abs_diff(then) >= BULK_BYTES_PER_S)
        {
            self.moved = Some((now, dirtied));
        }
        let (start, before) = self.bulk.unwrap_or((now, last.dirtied));
        let due = (now - start).as_secs_f64().max(0.25) * BULK_BYTES_PER_S as f64;
        let is_bulk = is_dirty && dirtied.saturating_sub(before) as f64 >= due;
        self.bulk = is_bulk.then_some((start, before));
    }

    fn progress(&mut self, now: Instant) -> Step {
        self.refreshed = Some(now);
        Step::Show(Message::Writing {
            bytes: self.last.backlog,
            time: self.last.time_left,
        })
    }

    /// Takes in that nothing more can be known of the device.
    pub fn forget(&mut self) {
        *self = Self::new(Reading::default());
    }

    /// Takes in that the device has gone.
    pub fn end(&mut self) -> Step {
        let is_told = matches!(
            self.state,
            State::Shown | State::Syncing(_) | State::Failed(_)
        );
        self.state = State::Quiet;
        if self.last.is_dirty || (is_told && self.last.is_mounted) {
            Step::Show(Message::Gone(self.last.backlog))
        } else {
            Step::Withdraw
        }
    }
}
