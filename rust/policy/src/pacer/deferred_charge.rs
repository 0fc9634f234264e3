// SPDX-License-Identifier: GPL-2.0

//! Where a task sleeps, so that its pause holds up nobody else.
//!
//! The kernel calls the throttle in the middle of a write, with the file locked and freezing of the filesystem
//! blocked. A policy's pause there is short, and protects memory. A rate limit's wait can take minutes, so the task
//! is charged for it on its way back to user space, where it holds no lock:
//!
//! ```text
//!                         rate limit's wait       policy's pause
//! a small write           on the way back         in the write
//! a large write           in the write            in the write
//!   a task wants a lock   on the way back         in the write
//!   a handled signal      after the next write    in the write
//!   freezer, stop, ^C     after that              waived, unless a limit is reached
//! ```
//!
//! A large write sleeps in the middle as long as it blocks nobody, because a copy that is one system call would
//! otherwise not be paced at all. The debt itself is in the rule's [`crate::Bucket`], so losing a deferred charge
//! does not cancel it.

use super::call::Decision;
use crate::laws::Bound;
use crate::tuning::{SMALL_WRITE, TRUST};
use crate::units::{Nanos, Pages};

/// How many waits in a row a [`Signal::Ending`] can cut short. A program may need to write while it shuts down, but
/// one that sends itself such signals must not escape its limit.
const LAST_WORDS: u8 = 3;

/// The most pressing signal that a task has pending.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Signal {
    /// It has none.
    #[default]
    None,
    /// A signal that a program can get many times a second, such as a timer's.
    Routine,
    /// A signal that a person or a supervisor sends to end or suspend the program.
    Ending,
    /// The kernel is about to freeze or stop the task. No signal handler runs for that.
    Halt,
}

/// Who is waiting for a write to end.
#[derive(Clone, Copy, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
pub enum Contention {
    /// Nobody, as far as is known.
    #[default]
    None,
    /// Another user of the file.
    Task,
    /// The filesystem is being frozen.
    Freezer,
}

/// Where a task is when it is billed.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Stage {
    /// In a write, after which it may sleep.
    Writing,
    /// In a write that is its only chance to sleep: it is a kernel thread, or must return at once.
    OnlyChance,
    /// On its way back to user space.
    Returning,
}

/// A page count in `BITS` bits, which saturates.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
struct Count<const BITS: u32>(u64);

impl<const BITS: u32> Count<BITS> {
    const FULL: u64 = u64::MAX.wrapping_shr(u64::BITS.wrapping_sub(BITS));

    fn add(&mut self, pages: Pages) {
        self.0 = self.0.saturating_add(pages.0).min(Self::FULL);
    }

    fn get(self) -> Pages {
        if self.0 == Self::FULL {
            Pages::MAX
        } else {
            Pages(self.0)
        }
    }
}

/// What a task has yet to be charged for. The default is that of a task under no rule.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct DeferredCharge {
    /// The pages dirtied since its last bill. The kernel's own count also includes pages left by tasks that have
    /// exited.
    unbilled: Count<16>,
    /// The pages billed in this system call, and in the task's life.
    in_write: Count<10>,
    billed: Count<15>,
    /// Who was waiting when the task last dirtied a page.
    contention: Contention,
    is_ruled: bool,
    /// Whether it is to be billed on its way back.
    is_due: bool,
    /// Whether a signal has cut this system call's wait short, and for how many calls in a row one did before.
    is_signalled: bool,
    let_off: u8,
}

impl DeferredCharge {
    /// The state of a task that a rule may or may not cover.
    pub fn open() -> Self {
        Self {
            is_ruled: true,
            is_due: true,
            ..Self::default()
        }
    }

    /// Whether a rule covered it when it was last billed.
    pub fn is_ruled(&self) -> bool {
        self.is_ruled
    }

    /// Whether it is to be billed on its way back to user space.
    pub fn is_due(&self) -> bool {
        self.is_due
    }

    /// Records that the task has dirtied `pages`. Some filesystems call the throttle only before they copy the data,
    /// so a task that has used up its allowance is billed on its way back, before it can exit.
    pub fn note_dirtied(&mut self, pages: Pages, is_used_up: bool, contention: Contention) {
        self.unbilled.add(pages);
        self.is_due |= is_used_up;
        self.contention = contention;
    }

    /// How many of the `pages` that the kernel has counted are the task's own.
    pub fn own(&self, pages: Pages) -> Pages {
        if self.is_ruled {
            pages.min(self.unbilled.get())
        } else {
            pages
        }
    }

    /// Records that the task has been billed for `pages`.
    pub fn bill(&mut self, pages: Pages, is_ruled: bool, stage: Stage) {
        if !is_ruled {
            *self = Self::default();
            return;
        }
        (self.is_ruled, self.is_due) = (true, stage == Stage::Writing);
        self.unbilled = Count::default();
        self.billed.add(pages);
        self.in_write.add(pages);
    }

    /// Decides how much of its pause the task sleeps at this `stage`. `policy` is the policy's decision, and `limited`
    /// is the same with rate limits applied. `contention` looks for tasks that the write blocks, which is costly.
    pub fn excuse(
        &mut self,
        [policy, limited]: [Decision; 2],
        stage: Stage,
        signal: Signal,
        contention: impl FnOnce() -> Contention,
    ) -> Decision {
        // Routine signals defer only one wait in a row, so under a periodic timer every second write pays for both.
        let chances = match signal {
            Signal::Routine => 1,
            Signal::Ending => LAST_WORDS,
            Signal::None | Signal::Halt => 0,
        };
        self.is_signalled = self.is_ruled
            && stage != Stage::OnlyChance
            && (self.is_signalled || self.let_off < chances);
        let is_small = stage == Stage::Writing && self.in_write.get() <= SMALL_WRITE;
        let contention = match stage {
            _ if limited.pause == Nanos::ZERO => Contention::None,
            Stage::Returning => Contention::None,
            _ if is_small && self.is_ruled => self.contention,
            _ => self.contention.max(contention()),
        };
        let is_frozen = signal == Signal::Halt || contention == Contention::Freezer;
        let pays_later = stage == Stage::Writing && (is_small || contention == Contention::Task);
        let is_deferred = is_frozen || pays_later || self.is_signalled;

        let mut decision = limited;
        if is_deferred {
            (decision.pause, decision.again) = (policy.pause, policy.again);
        }
        let is_exceeded = policy.verdict.is_exceeded();
        let is_called = is_frozen || (signal == Signal::Ending && (is_deferred || !self.is_ruled));
        if (stage == Stage::Returning && is_deferred) || (is_called && !is_exceeded) {
            (decision.pause, decision.again) = (Nanos::ZERO, false);
            if is_exceeded {
                // Its next write is stopped in its first page.
                decision.interval = Pages::ZERO;
            }
        }
        if self.is_ruled {
            let trusted = self.billed.get().scaled(1, TRUST).max(Pages(1));
            decision.interval = decision.interval.min(trusted);
        }
        if stage == Stage::Returning && !decision.again {
            self.close(signal, limited.verdict.position.bound == Bound::Rule);
        }
        decision
    }

    fn close(&mut self, signal: Signal, owes: bool) {
        let goes_on = signal == Signal::Halt && owes && !self.is_signalled;
        if !owes || !(goes_on || self.is_signalled) {
            self.let_off = 0;
        } else if self.is_signalled {
            self.let_off = self.let_off.saturating_add(1).min(LAST_WORDS);
        }
        self.end_call();
        self.is_due = goes_on;
    }

    /// Records that the task is back in user space.
    pub fn end_call(&mut self) {
        (
            self.in_write,
            self.contention,
            self.is_due,
            self.is_signalled,
        ) = Default::default();
    }

    /// The deferred charge in 48 bits.
    pub fn to_bits(self) -> u64 {
        (self.unbilled.0 << 32)
            | (self.in_write.0 << 22)
            | (self.billed.0 << 7)
            | ((self.contention as u64) << 5)
            | (u64::from(self.is_ruled) << 4)
            | (u64::from(self.is_due) << 3)
            | (u64::from(self.is_signalled) << 2)
            | u64::from(self.let_off)
    }

    /// The inverse of [`Self::to_bits`].
    pub fn from_bits(bits: u64) -> Self {
        Self {
            unbilled: Count((bits >> 32) & Count::<16>::FULL),
            in_write: Count((bits >> 22) & Count::<10>::FULL),
            billed: Count((bits >> 7) & Count::<15>::FULL),
            contention: match (bits >> 5) & 3 {
                0 => Contention::None,
                1 => Contention::Task,
                _ => Contention::Freezer,
            },
            is_ruled: bits & 16 != 0,
            is_due: bits & 8 != 0,
            is_signalled: bits & 4 != 0,
            let_off: (bits & 3) as u8,
        }
    }
}
