// SPDX-License-Identifier: GPL-2.0

//! Rules: a rate limit, a weight or a dirty cap for a process or a cgroup, which is the rule's *subject*.
//!
//! A rule holds a reference to its `struct pid` or cgroup and is looked up by that address, so a reused id
//! cannot inherit it. Once its subject is gone, it matches no task. A work item frees it within about 2 s,
//! or sooner if the rules are listed or the table is full.

use super::map::Map;
use super::sample::{Sample, CAP_AGE};
use crate::sys::{self, Cgroup, CgroupRef, Dirtier, Process};
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use kernel::prelude::*;
use kernel::static_lock_class;
use kernel::sync::{new_mutex, new_spinlock, Arc, Mutex, SpinLock};
use wbpace_policy::text::{RuleChange, Subject, Terms};
use wbpace_policy::{Bucket, Nanos, Pages, Quota, Rate, Weight};

const MAX_RULES: usize = 16_384;

enum Holder {
    Process(Process),
    Cgroup(CgroupRef),
}

impl Holder {
    fn find(subject: Subject) -> Result<Self> {
        match subject {
            Subject::Process(id) => Process::find(id).map(Self::Process),
            Subject::Cgroup(id) => CgroupRef::find(id).map(Self::Cgroup),
        }
    }

    fn key(&self) -> usize {
        match self {
            Self::Process(process) => process.key(),
            Self::Cgroup(cgroup) => cgroup.key(),
        }
    }

    /// Returns `None` once the process has exited or the cgroup has been removed.
    fn subject(&self) -> Option<Subject> {
        match self {
            Self::Process(process) => process.is_alive().then(|| Subject::Process(process.id())),
            Self::Cgroup(cgroup) => cgroup.is_alive().then(|| Subject::Cgroup(cgroup.id())),
        }
    }
}

#[derive(Default)]
struct RuleData {
    terms: Terms,
    bucket: Bucket,
    backlog: Option<Sample<Pages>>,
}

#[pin_data]
struct Rule {
    holder: Holder,
    #[pin]
    data: SpinLock<RuleData>,
}

impl Rule {
    fn quota(
        &self,
        cgroup: &Cgroup,
        limit: Pages,
        now: Nanos,
        pages: Pages,
        may_sleep: bool,
    ) -> Option<Quota> {
        let kept = self.data.lock().backlog.as_mut().and_then(|sample| {
            // A caller that may not sleep cannot flush the statistics, so a new reading would be worse.
            let usable = sample.charge(now, pages, CAP_AGE, limit) || !may_sleep;
            usable.then_some(sample.value.plus(sample.charged))
        });
        let backlog = kept.or_else(|| {
            let backlog = cgroup.backlog(may_sleep)?;
            self.data.lock().backlog = Some(Sample::new(backlog, now));
            Some(backlog)
        })?;
        Some(Quota { backlog, limit })
    }
}

/// The wait that a rate limit has imposed on one call.
pub(crate) struct Booking {
    rule: Arc<Rule>,
    rate: Rate,
    until: Nanos,
}

impl Booking {
    /// Returns the remaining wait and the rate that caused it, or `None` if the limit has since been
    /// changed or cleared.
    pub(crate) fn remaining(&self, now: Nanos) -> Option<(Nanos, Rate)> {
        let stands = self.rule.data.lock().terms.rate == self.rate.0;
        stands.then_some((self.until.minus(now), self.rate))
    }
}

/// What the rules say about a task.
pub(crate) struct Standing {
    /// Whether any rule applies to the task.
    pub(crate) is_ruled: bool,
    /// The weight of the task's process.
    pub(crate) weight: Option<Weight>,
    /// The id and weight of its nearest cgroup that has a weight.
    pub(crate) group: Option<(u64, Weight)>,
    /// The `max_dirty` cap that is closest to being reached.
    pub(crate) quota: Option<Quota>,
    /// The most pages that the task may dirty before its next call.
    pub(crate) interval: Pages,
}

#[pin_data]
pub(crate) struct Rules {
    #[pin]
    map: Map<Rule>,
    /// Held for every change of `map` and `count`.
    #[pin]
    editing: Mutex<()>,
    count: AtomicUsize,
}

impl Rules {
    pub(crate) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            map <- Map::new(static_lock_class!()),
            editing <- new_mutex!(()),
            count: AtomicUsize::new(0),
        })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.count.load(Relaxed) == 0
    }

    /// Whether there is a rule for the task's process or one of its cgroups.
    pub(crate) fn cover(&self, task: &Dirtier) -> bool {
        let own = task.cgroup();
        let has_rule = |key| self.map.get(key).is_some();
        let mut cgroups = core::iter::successors(own.as_deref(), |cgroup| cgroup.parent());
        has_rule(task.process_key()) || cgroups.any(|cgroup| has_rule(cgroup.key()))
    }

    /// Looks up the rules for the task's process and cgroups, and charges `pages` to their rate limits. If
    /// `booking` is empty, it is set to the longest resulting wait.
    pub(crate) fn consult(
        &self,
        task: &Dirtier,
        now: Nanos,
        pages: Pages,
        may_sleep: bool,
        booking: &mut Option<Booking>,
    ) -> Standing {
        let mut standing = Standing {
            is_ruled: false,
            weight: None,
            group: None,
            quota: None,
            interval: Pages::MAX,
        };
        if self.is_empty() {
            return standing;
        }
        // A call that has already slept keeps its booking, so that it does not queue again behind other writers.
        let first_round = booking.is_none();
        let mut book = |rule: &Arc<Rule>, standing: &mut Standing| {
            standing.is_ruled = true;
            let mut data = rule.data.lock();
            let rate = Rate(data.terms.rate);
            if rate > Rate::ZERO {
                standing.interval = Bucket::interval(rate).min(standing.interval);
                let until = data.bucket.book(now, pages, rate);
                if first_round && booking.as_ref().is_none_or(|booking| until > booking.until) {
                    let rule = rule.clone();
                    *booking = Some(Booking { rule, rate, until });
                }
            }
            data.terms
        };
        let weight_of = |terms: Terms| (terms.weight > 0).then(|| Weight::new(terms.weight));

        if let Some(rule) = self.map.get(task.process_key()) {
            standing.weight = weight_of(book(&rule, &mut standing));
        }
        let own = task.cgroup();
        for cgroup in core::iter::successors(own.as_deref(), |cgroup| cgroup.parent()) {
            let Some(rule) = self.map.get(cgroup.key()) else {
                continue;
            };
            let terms = book(&rule, &mut standing);
            standing.group = standing
                .group
                .or(weight_of(terms).map(|weight| (cgroup.id(), weight)));
            if terms.max_dirty > 0 {
                let quota = rule.quota(
                    cgroup,
                    Pages::from_bytes(terms.max_dirty),
                    now,
                    pages,
                    may_sleep,
                );
                standing.quota = [standing.quota, quota]
                    .into_iter()
                    .flatten()
                    .max_by_key(Quota::fullness);
            }
        }
        standing
    }

    /// Changes one rule.
    pub(crate) fn change(&self, change: RuleChange) -> Result {
        let holder = Holder::find(change.subject)?;
        if let Holder::Cgroup(cgroup) = &holder {
            cgroup.parent().ok_or(EINVAL)?;
            if change.sets_max_dirty() {
                cgroup.backlog(false).ok_or_else(sys::unsupported)?;
            }
        }
        let _editing = self.editing.lock();
        let Some(rule) = self.map.get(holder.key()) else {
            return self.add(holder, change.applied_to(Terms::default()));
        };
        let terms = {
            let mut data = rule.data.lock();
            let terms = change.applied_to(data.terms);
            if terms.rate != data.terms.rate {
                data.bucket = Bucket::default();
            }
            data.terms = terms;
            terms
        };
        if terms == Terms::default() {
            self.map.remove(holder.key());
            self.count.fetch_sub(1, Relaxed);
        }
        Ok(())
    }

    fn add(&self, holder: Holder, terms: Terms) -> Result {
        if terms == Terms::default() {
            return Ok(());
        }
        if self.count.load(Relaxed) >= MAX_RULES {
            self.sweep(|_, _| {});
        }
        if self.count.load(Relaxed) >= MAX_RULES {
            return Err(ENOSPC);
        }
        let key = holder.key();
        let rule = pin_init!(Rule {
            holder,
            data <- new_spinlock!(RuleData { terms, ..RuleData::default() }),
        });
        self.map
            .insert(key, Arc::pin_init(rule, GFP_KERNEL)?, GFP_KERNEL)?;
        self.count.fetch_add(1, Relaxed);
        Ok(())
    }

    /// Frees the rules whose subject is gone, and visits the others. The caller holds `editing`.
    fn sweep(&self, mut visit: impl FnMut(Subject, Terms)) {
        self.map.retain(|rule| match rule.holder.subject() {
            Some(subject) => {
                let terms = rule.data.lock().terms;
                visit(subject, terms);
                true
            }
            None => {
                self.count.fetch_sub(1, Relaxed);
                false
            }
        });
    }

    /// Frees the rules whose subject is gone. Returns whether any rule is left.
    pub(crate) fn tidy(&self) -> bool {
        self.list(|_, _| {});
        !self.is_empty()
    }

    /// Visits every rule, under a spinlock.
    pub(crate) fn list(&self, visit: impl FnMut(Subject, Terms)) {
        let _editing = self.editing.lock();
        self.sweep(visit);
    }
}
