// SPDX-License-Identifier: GPL-2.0
//! Which limit caused one pause.
//!
//! The module's `bound` names the limit of a device's last call, whoever made it. Beside a busy copy it
//! says nothing about a writer that a rule holds. So a pause is judged by its own event first, and a
//! sample only lends its word to events that fit the limit it speaks of.
//!
//! | The event's limit is     | Its rate is           | It counts          | Throttling begins |
//! | ------------------------ | --------------------- | ------------------ | ----------------- |
//! | the device's             | on or above the curve | all cgroups' pages | anywhere          |
//! | a cgroup's               | anywhere              | its own pages      | above half        |
//! | a rule's cap             | anywhere              | a subtree's pages  | at half           |
//! | any, beside a rate rule  | the rule's            |                    |                   |

use std::collections::BTreeSet;
use std::time::Duration;

use super::cause::Cause;
use super::curve::{
    self, begins_at_half, free_run, quotient, runs_free, Setting, NOTABLE_CORRECTION,
};
use super::readings::{Policy, Reading, Readings};
use super::rulebook::{Rulebook, Term};
use crate::event::{Balance, Subject};

/// What rounding leaves between two numbers that are the same.
const SAME: f64 = 1.05;
/// How far the time bound moves with the measured speed between an event and a sample.
const NEAR: f64 = 1.5;
/// How far the limit of a cgroup that has none set lies from the machine's.
const INHERITED: f64 = 1.15;
/// The module works out a curve in fixed point, and may be this far off.
const CURVE_ERROR: f64 = 1.0 / 128.0;

/// Whose code paused a writer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pacer {
    Module,
    /// The module had handed the device over.
    Kernel,
    /// The trace does not say, unless there are samples.
    Unknown,
}

pub struct Pause {
    pub time: Duration,
    pub pid: u32,
    /// Unless it is the root.
    pub cgroup: Option<u64>,
    pub call: Balance,
    pub pacer: Pacer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Verdict {
    pub cause: Cause,
    /// For a rule, its value.
    pub term: Option<Term>,
    /// Whether it rests on the event's fields alone, as if the stock kernel had made the pause.
    pub is_inferred: bool,
}

pub fn judge(
    pause: &Pause,
    readings: Option<&Readings>,
    rules: &Rulebook,
    setting: Setting,
) -> Verdict {
    let page = setting.page;
    let case = Case {
        pause,
        call: &pause.call,
        recent: readings.map_or(Vec::new(), |readings| readings.around(pause.time)),
        of_device: readings.and_then(|readings| readings.of_device.as_ref()),
        rules,
        page,
    };
    let verdict = |cause, term| Verdict {
        cause,
        term,
        is_inferred: false,
    };
    let inferred = Verdict {
        is_inferred: true,
        ..verdict(curve::infer(&pause.call, setting), None)
    };
    if pause.pacer == Pacer::Kernel || inferred.cause == Cause::Underflow {
        return inferred;
    }
    if pause.call.hides_limit && (pause.pacer == Pacer::Module || !case.recent.is_empty()) {
        let (cause, term) = case.without_limit();
        return verdict(cause, term);
    }
    if let Some(term) = case.recorded_rule() {
        return verdict(Cause::of_term(term), Some(term));
    }
    if pause.pacer == Pacer::Unknown && case.recent.is_empty() {
        return inferred;
    }
    if case.shows_rate_rule() {
        return verdict(Cause::RateRule, Some(case.rate()));
    }
    match (
        case.evident_cause().or_else(|| case.sampled_cause()),
        case.policy(),
    ) {
        // A cgroup without a limit of its own has the machine's, less what others hold.
        (Some(Cause::Cgroup), _) if case.has_device_limit(INHERITED) => {
            verdict(Cause::Memory, None)
        }
        (Some(cause), _) => verdict(cause, None),
        (None, _) if case.may_be_rules_cap() => verdict(Cause::Unknown, None),
        // It has the stock kernel's curves.
        (None, Policy::Classic) => inferred,
        // The limit of its events is a share of one of the stock kernel's.
        (None, Policy::Threshold) => Verdict {
            cause: Cause::Share,
            ..inferred
        },
        (None, _) => verdict(Cause::Unknown, None),
    }
}

fn is_within(factor: f64, a: f64, b: f64) -> bool {
    a <= b * factor && b <= a * factor
}

/// A pause, and what the recording says around it.
struct Case<'a> {
    pause: &'a Pause,
    call: &'a Balance,
    /// The newest first.
    recent: Vec<&'a Reading>,
    of_device: Option<&'a Reading>,
    rules: &'a Rulebook,
    page: u64,
}

impl Case<'_> {
    /// For an event that hides its limit. It still tells where free running ends, which under the time bound and under
    /// a rule's cap is at half of the limit.
    fn without_limit(&self) -> (Cause, Option<Term>) {
        let free = free_run(self.call);
        // The limit has been halved and rounded down twice.
        let bytes =
            |lost: u64| (free.saturating_mul(2).saturating_add(lost)).saturating_mul(self.page);
        let caps = (0..4).map(|lost| Term::MaxDirty(bytes(lost)));
        let mut terms = [self.rate()]
            .into_iter()
            .chain(caps.filter(|_| self.pause.cgroup.is_some()));
        if let Some(term) = terms.find(|term| !self.rules.subjects(*term).is_empty()) {
            return (Cause::of_term(term), Some(term));
        }
        let fitting = |reading: &&Reading| {
            let doubled = bytes(0) as f64;
            reading.bound.filter(|bound| match bound {
                Cause::Backlog => is_within(NEAR, doubled, reading.limit),
                Cause::Memory | Cause::Max => doubled * NEAR >= reading.limit,
                Cause::Cgroup => self.pause.cgroup.is_some() && !self.counts_other_cgroups(),
                other => *other == Cause::Stalled,
            })
        };
        let causes: BTreeSet<_> = self.recent.iter().filter_map(fitting).collect();
        let only = causes.first().copied().filter(|_| causes.len() == 1);
        let is_inherited = free.saturating_mul(2) >= self.call.limit;
        match only {
            Some(Cause::Cgroup) if is_inherited => (Cause::Memory, None),
            only => (only.unwrap_or(Cause::Unknown), None),
        }
    }

    /// A rule also holds threads and cgroups below its own, which an event does not link to it. For
    /// those its value must not be explained otherwise.
    fn recorded_rule(&self) -> Option<Term> {
        let Pause { pid, cgroup, .. } = *self.pause;
        let own = [Some(Subject::Process(pid)), cgroup.map(Subject::Cgroup)];
        let has = |term, is_explained: bool| {
            let subjects = self.rules.subjects(term);
            let is_own = own.iter().flatten().any(|own| subjects.contains(own));
            (is_own || !(subjects.is_empty() || is_explained)).then_some(term)
        };
        let cap = has(Term::MaxDirty(self.limit()), self.has_device_limit(1.0));
        has(
            self.rate(),
            self.is_on_curve() || self.call.task_ratelimit == 0,
        )
        .or(cap.filter(|_| begins_at_half(self.call)))
    }

    /// Nothing else pauses a writer that its limit lets run free, or takes it below the device's curve.
    fn shows_rate_rule(&self) -> bool {
        let is_devices = self.has_device_limit(SAME)
            && (self.counts_other_cgroups() || begins_at_half(self.call));
        runs_free(self.call) || (is_devices && self.is_lowered() && !self.rules.is_complete)
    }

    /// What the event shows whichever bound the samples name.
    fn evident_cause(&self) -> Option<Cause> {
        if self.policy() != Policy::Adaptive {
            return None;
        }
        let is_smaller = |reading: &&Reading| self.limit() as f64 * NEAR < reading.limit;
        if !self.is_lowered() && !self.recent.iter().all(is_smaller) {
            None
        } else if self.counts_other_cgroups() {
            (self.is_lowered() && !self.rules.is_complete).then_some(Cause::Rule)
        } else {
            (!begins_at_half(self.call) && !self.is_stalled()).then_some(Cause::Cgroup)
        }
    }

    fn sampled_cause(&self) -> Option<Cause> {
        if self.is_stalled() {
            return Some(Cause::Stalled);
        }
        let is_unchanged = |old: &&Reading| {
            let is_same =
                |new: &&Reading| new.policy == old.policy && is_within(SAME, new.limit, old.limit);
            self.recent.first().is_some_and(is_same)
        };
        let mut causes = BTreeSet::new();
        for reading in self
            .recent
            .iter()
            .copied()
            .chain(self.of_device.filter(is_unchanged))
        {
            match reading.bound.filter(|bound| self.fits(*bound, reading)) {
                Some(cause @ (Cause::Backlog | Cause::Memory | Cause::Max))
                    if self.has_limit_of(reading, SAME) =>
                {
                    return Some(cause)
                }
                cause => causes.extend(cause),
            }
        }
        causes.first().copied().filter(|_| causes.len() == 1)
    }

    /// Whether the pause can be one of those that `reading` speaks of.
    fn fits(&self, bound: Cause, reading: &Reading) -> bool {
        let is_adaptive = reading.policy == Policy::Adaptive;
        // Only the root's limit is surely the machine's where a share of it is all that an event shows.
        let is_large = self.limit() as f64 * NEAR >= reading.limit
            || (!is_adaptive && self.pause.cgroup.is_none());
        match bound {
            Cause::Backlog => {
                let factor = if begins_at_half(self.call) {
                    NEAR
                } else {
                    SAME
                };
                self.has_limit_of(reading, factor) && !self.is_lowered()
            }
            Cause::Memory | Cause::Max => is_large && !self.is_lowered(),
            Cause::Cgroup if is_adaptive => {
                !begins_at_half(self.call) && !self.counts_other_cgroups()
            }
            Cause::Cgroup => self.pause.cgroup.is_some(),
            Cause::Rule => {
                let is_devices = self.has_device_limit(NEAR) && !self.is_lowered();
                self.may_be_rules_cap() && !is_devices
            }
            _ => false,
        }
    }

    /// A stall is the whole device's, whatever a writer's limit.
    fn is_stalled(&self) -> bool {
        let mut bounds = self.recent.iter().filter_map(|reading| reading.bound);
        bounds.find(|bound| *bound != Cause::Rule) == Some(Cause::Stalled)
    }

    fn may_be_rules_cap(&self) -> bool {
        !self.rules.is_complete && self.pause.cgroup.is_some() && begins_at_half(self.call)
    }

    fn policy(&self) -> Policy {
        (self.recent.first()).map_or(Policy::Unknown, |reading| reading.policy)
    }

    fn rate(&self) -> Term {
        Term::Rate(self.call.task_ratelimit.saturating_mul(1024))
    }

    fn limit(&self) -> u64 {
        self.call.limit.saturating_mul(self.page)
    }

    fn curve(&self) -> f64 {
        match self.policy() {
            Policy::Threshold => curve::line(self.call),
            _ => curve::cubic(self.call),
        }
    }

    fn is_on_curve(&self) -> bool {
        is_within(SAME, quotient(self.call), self.curve()) && !runs_free(self.call)
    }

    /// Whether the rate is below what the policy gives under a limit of the device.
    fn is_lowered(&self) -> bool {
        let call = self.call;
        let least = match self.policy() {
            Policy::Adaptive => 1.0 / SAME,
            Policy::Classic if call.wb_dirty > call.wb_setpoint => 0.0,
            _ => NOTABLE_CORRECTION,
        };
        // Rates are rounded down to whole pages a second.
        let rate = call.task_ratelimit as f64 + self.page as f64 / 1024.0;
        rate < call.dirty_ratelimit as f64 * (self.curve() - CURVE_ERROR) * least
    }

    fn has_limit_of(&self, reading: &Reading, factor: f64) -> bool {
        is_within(factor, self.limit() as f64, reading.limit)
    }

    fn has_device_limit(&self, factor: f64) -> bool {
        (self.recent.iter()).any(|reading| self.has_limit_of(reading, factor))
    }

    fn counts_other_cgroups(&self) -> bool {
        self.call.dirty > self.call.wb_dirty
    }
}
