// SPDX-License-Identifier: GPL-2.0
//! The rules of a recording, by the value with which each shows in an event.

use std::collections::{BTreeMap, BTreeSet};

use crate::event::{Rule, Subject};
use crate::names::MOST_NAMES;

/// A key of a rule, in bytes or bytes per second, rounded down to whole pages as in an event.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Term {
    Rate(u64),
    MaxDirty(u64),
}

#[derive(Default)]
pub struct Rulebook {
    subjects: BTreeMap<Term, BTreeSet<Subject>>,
    count: usize,
    /// Whether a rule that is not here did not exist.
    pub is_complete: bool,
}

impl Rulebook {
    pub fn add(&mut self, rule: Rule, page_size: u64) {
        let whole = |bytes| (bytes > 0).then(|| bytes - bytes % page_size);
        let terms = [
            whole(rule.rate).map(Term::Rate),
            whole(rule.max_dirty).map(Term::MaxDirty),
        ];
        for term in terms.into_iter().flatten() {
            if self.count < MOST_NAMES {
                let is_new = self.subjects.entry(term).or_default().insert(rule.subject);
                self.count += usize::from(is_new);
            } else {
                self.is_complete = false;
            }
        }
    }

    /// Those who had a rule with `term`.
    pub fn subjects(&self, term: Term) -> &BTreeSet<Subject> {
        static NONE: BTreeSet<Subject> = BTreeSet::new();
        self.subjects.get(&term).unwrap_or(&NONE)
    }
}
