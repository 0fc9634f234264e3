// SPDX-License-Identifier: GPL-2.0

//! The cgroups among which a device is shared, and what their `io.weight` and `io.max` say.
//!
//! Reading those files takes the lock of all cgroups, so a writer only asks, and a work item answers.

use super::cache::Cache;
use super::hash::key_of;
use crate::sys::{self, Bdi, Cgroup, CgroupRef, ControlFile, Dirtier};
use kernel::prelude::*;
use kernel::static_lock_class;
use kernel::sync::{new_spinlock, SpinLock};
use wbpace_policy::{text, Decision, Group, Level, Nanos, Rate, Weight, DEEPEST_LEVEL};

/// A changed weight takes this long to have an effect.
const READING_AGE: Nanos = Nanos::SECOND;

const QUESTIONS: usize = 16;

/// Stands for the tasks of the root cgroup, which has neither file. No cgroup has this id.
const ROOT: u64 = 0;

#[derive(Clone, Copy)]
struct Entry {
    group: Group,
    weight: Weight,
    cap: Option<Rate>,
    asked: Nanos,
}

impl Default for Entry {
    /// Until its files are read, a cgroup is not relied on to keep a device busy.
    fn default() -> Self {
        Self {
            group: Group::default(),
            weight: Weight::NORMAL,
            cap: Some(Rate::ZERO),
            asked: Nanos::ZERO,
        }
    }
}

/// The cgroups of a task that have a share of their own.
pub(crate) struct Lineage {
    /// The outermost first, and then [`ROOT`] as padding.
    ids: [u64; DEEPEST_LEVEL],
    /// The one that has its weight from a rule.
    ruled: Option<u64>,
}

impl Lineage {
    /// As for the kernel's own controllers, a cgroup without any is a part of its parent.
    pub(crate) fn of(task: &Dirtier, ruled: Option<u64>) -> Self {
        let (own, mut ids) = (task.cgroup(), [ROOT; DEEPEST_LEVEL]);
        for cgroup in core::iter::successors(own.as_deref(), |cgroup| cgroup.parent()) {
            if cgroup.parent().is_some() && (cgroup.is_controlled() || ruled == Some(cgroup.id())) {
                ids.iter_mut()
                    .fold(cgroup.id(), |outer, id| core::mem::replace(id, outer));
            }
        }
        Self { ids, ruled }
    }

    fn ids(&self) -> impl Iterator<Item = u64> + '_ {
        let is_counted = |(depth, id): &(usize, &u64)| *depth == 0 || **id != ROOT;
        self.ids
            .iter()
            .enumerate()
            .take_while(is_counted)
            .map(|(_, id)| *id)
    }
}

struct Question {
    key: u64,
    cgroup: u64,
    bdi: [u8; 64],
}

#[pin_data]
pub(crate) struct Groups {
    /// By device and cgroup: room for 4,096.
    #[pin]
    entries: Cache<Entry, 512>,
    /// Whoever finds no place asks again in its next call.
    #[pin]
    questions: SpinLock<[Option<Question>; QUESTIONS]>,
}

impl Groups {
    pub(crate) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            entries <- Cache::new(static_lock_class!()),
            questions <- new_spinlock!([const { None }; QUESTIONS]),
        })
    }

    fn with<T>(&self, key: u64, now: Nanos, action: impl FnOnce(&mut Entry) -> T) -> T {
        self.entries.with(key, now, |_| Entry::default(), action)
    }

    /// Runs `decide` on the levels of `lineage` and the lowest cap among them. Also returns whether
    /// [`Self::answer`] has work.
    ///
    /// The caller holds the lock of the device with this `serial`, so nobody else changes those levels.
    pub(crate) fn decide(
        &self,
        lineage: &Lineage,
        (bdi, serial): (&Bdi, u64),
        now: Nanos,
        decide: impl FnOnce(&mut [Level], Option<Rate>) -> Decision,
    ) -> (Decision, bool) {
        let (mut levels, mut cap) = ([Level::default(); DEEPEST_LEVEL], None);
        let levels = levels.get_mut(..lineage.ids().count()).unwrap_or_default();
        for (level, id) in levels.iter_mut().zip(lineage.ids()) {
            self.with(key_of([serial, id]), now, |entry| {
                level.group = entry.group;
                if lineage.ruled != Some(id) {
                    level.weight = entry.weight;
                }
                if id != ROOT {
                    cap = [cap, entry.cap].into_iter().flatten().min();
                }
            });
        }
        let decision = decide(levels, cap);
        let (is_paced, mut has_asked) = (!decision.verdict.position.is_free(), false);
        for (level, id) in levels.iter().zip(lineage.ids()) {
            let key = key_of([serial, id]);
            self.with(key, now, |entry| {
                entry.group = level.group;
                let is_due = is_paced && id != ROOT && now.minus(entry.asked) >= READING_AGE;
                if is_due && self.ask(key, id, bdi) {
                    (entry.asked, has_asked) = (now, true);
                }
            });
        }
        (decision, has_asked)
    }

    fn ask(&self, key: u64, cgroup: u64, bdi: &Bdi) -> bool {
        let mut questions = self.questions.lock();
        let Some(place) = questions.iter_mut().find(|place| place.is_none()) else {
            return false;
        };
        let bdi = bdi.name();
        *place = Some(Question { key, cgroup, bdi });
        true
    }

    /// Answers the questions that are there now. Can sleep, and holds up no writer.
    pub(crate) fn answer(&self) {
        for place in 0..QUESTIONS {
            let Some(question) = self.questions.lock().get_mut(place).and_then(Option::take) else {
                continue;
            };
            if let Ok(cgroup) = CgroupRef::find(question.cgroup) {
                self.read(&question, &cgroup);
            }
        }
    }

    fn read(&self, question: &Question, cgroup: &Cgroup) {
        let name = question.bdi.split(|byte| *byte == 0).next();
        // Room for the lines of ten devices or more.
        let mut buffer = [0; 640];
        let weight = text::io_weight(
            cgroup.read(ControlFile::IoWeight, &mut buffer),
            name.unwrap_or_default(),
        );
        let cap = text::io_max(cgroup.read(ControlFile::IoMax, &mut buffer));
        self.with(question.key, sys::now(), |entry| {
            (entry.weight, entry.cap) = (weight, cap)
        });
    }
}
