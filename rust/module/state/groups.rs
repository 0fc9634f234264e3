// SPDX-License-Identifier: GPL-2.0

//! The cgroups among which a device is shared, and what their `io.weight` and `io.max` say.
//!
//! Reading those files takes `cgroup_mutex`, so a writer only queues a [`Question`], and a work item reads them.
//!
//! `io.weight`, which systemd's `IOWeight=` sets, exists with `CONFIG_BLK_CGROUP_IOCOST`, even if iocost is off
//! for the disk. A weight for one device is found by the bdi's name, so it has no effect on btrfs, which has a
//! bdi of its own.

use super::cache::Cache;
use super::hash::key_of;
use crate::sys::{self, Bdi, Cgroup, CgroupRef, ControlFile, Dirtier};
use kernel::prelude::*;
use kernel::static_lock_class;
use kernel::sync::{new_spinlock, SpinLock};
use wbpace_policy::{text, Decision, Group, Level, Nanos, Rate, Weight, DEEPEST_LEVEL};

/// How often a paced writer has the files read again, and so how long a changed weight takes to apply.
const READING_AGE: Nanos = Nanos::SECOND;

const QUESTIONS: usize = 16;

/// The root cgroup's own tasks count as one cgroup with this id, which no real one has. The root has neither file.
const ROOT: u64 = 0;

#[derive(Clone, Copy)]
struct Entry {
    group: Group,
    weight: Weight,
    cap: Option<Rate>,
    asked: Nanos,
}

impl Default for Entry {
    /// Until `io.max` has been read, the cap is zero, so that the cgroup is not relied on to keep the
    /// device busy.
    fn default() -> Self {
        Self {
            group: Group::default(),
            weight: Weight::NORMAL,
            cap: Some(Rate::ZERO),
            asked: Nanos::ZERO,
        }
    }
}

/// Those of a task's cgroups that get their own share of a device.
pub(crate) struct Lineage {
    /// The cgroup ids, outermost first, padded with [`ROOT`].
    ids: [u64; DEEPEST_LEVEL],
    /// The id of the cgroup whose weight is set by a rule.
    ruled: Option<u64>,
}

impl Lineage {
    /// A cgroup counts if it has the memory or the I/O controller, or a rule's weight. Any other is a part of
    /// its parent, as it is for the kernel's own controllers.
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
    /// The key is the device and the cgroup. There is room for 4,096 entries.
    #[pin]
    entries: Cache<Entry, 512>,
    /// The pending requests to read a cgroup's files. A writer that finds no free slot retries in its next call.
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

    /// Runs `decide` on the state of each cgroup in `lineage` and their lowest `io.max`. Also returns
    /// whether a request was queued for [`Self::answer`].
    ///
    /// The caller holds the lock of the device with this `serial`, so no other writer changes that state.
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

    /// Reads the files of each queued cgroup. Can sleep, but holds no lock that a writer needs meanwhile.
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
