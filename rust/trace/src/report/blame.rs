// SPDX-License-Identifier: GPL-2.0
//! The time for which a task or a cgroup was paused, by cause.

use std::collections::BTreeMap;

use super::cause::Cause;
use super::figures::Place;
use super::judge::Verdict;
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
}

impl Blame {
    pub fn add(&mut self, verdict: Verdict, ms: u64, pid: u32, place: &Place) {
        let earlier = self.causes.get(&verdict.cause).map_or(0, |held| held.ms);
        let held = Held {
            ms: earlier.saturating_add(ms),
            pid,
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
