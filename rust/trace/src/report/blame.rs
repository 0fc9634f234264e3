// SPDX-License-Identifier: GPL-2.0
//! The time for which a task or a cgroup was paused, by cause.

use std::collections::BTreeMap;

use super::cause::Cause;
use super::curve::free_run;
use super::judge::{Pause, Verdict};
use super::place::Place;
use super::rulebook::Term;
use super::words::notable;

#[derive(Default)]
pub struct Blame {
    causes: BTreeMap<Cause, Held>,
    /// Whether some of it rests on the fields of events alone.
    pub is_inferred: bool,
}

/// The time, and the details of the last such pause.
pub struct Held {
    ms: u64,
    pub pid: u32,
    pub place: Place,
    pub term: Option<Term>,
    /// In pages, where free running ended.
    pub free_run: u64,
}

impl Blame {
    pub fn add(&mut self, verdict: Verdict, ms: u64, pause: &Pause, place: &Place) {
        let earlier = self.causes.get(&verdict.cause).map_or(0, |held| held.ms);
        let held = Held {
            ms: earlier.saturating_add(ms),
            pid: pause.pid,
            free_run: free_run(&pause.call),
            place: place.clone(),
            term: verdict.term,
        };
        self.causes.insert(verdict.cause, held);
        self.is_inferred |= verdict.is_inferred;
    }

    pub fn has(&self, cause: Cause) -> bool {
        self.causes.contains_key(&cause)
    }

    /// With their percentages, the largest first.
    pub fn notable(&self) -> Vec<(f64, (Cause, &Held))> {
        notable((self.causes.iter()).map(|(cause, held)| ((*cause, held), held.ms)))
    }
}
