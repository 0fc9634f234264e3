// SPDX-License-Identifier: GPL-2.0
//! How one device was treated in the course of a recording, in bounded memory.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::cause::Cause;
use super::judge::Pacer;
use super::treatment::{Handover, Treated};

/// Later changes are only counted.
const MOST_LISTED: usize = 16;
/// More than the module has reasons.
const MOST_KINDS: usize = 16;

#[derive(Default)]
pub struct History {
    present: Option<Treated>,
    /// The first treatments, each with the time at which it began.
    pub listed: Vec<(Duration, Treated)>,
    pub unlisted: u64,
    pub handovers: BTreeSet<Handover>,
    /// The samples under each treatment, by the cause that they name.
    samples: BTreeMap<Treated, BTreeMap<Option<Cause>, u64>>,
    /// The shortest and the longest `drain_ms` under each of those that has had one.
    pub drain_ms: BTreeMap<Treated, (u64, u64)>,
}

impl History {
    pub fn change(&mut self, time: Duration, treated: Treated) {
        if self.present.as_ref() == Some(&treated) {
            return;
        }
        if self.listed.len() < MOST_LISTED {
            self.listed.push((time, treated.clone()));
        } else {
            self.unlisted += 1;
        }
        self.handovers.extend(treated.handover());
        self.present = Some(treated);
    }

    pub fn pacer(&self) -> Pacer {
        match self.present.as_ref().map(Treated::handover) {
            Some(Some(_)) => Pacer::Kernel,
            Some(None) => Pacer::Module,
            None => Pacer::Unknown,
        }
    }

    /// Counts a sample for the present treatment.
    pub fn sample(&mut self, cause: Option<Cause>, drain_ms: u64) {
        let Some(present) = &self.present else {
            return;
        };
        if self.samples.len() < MOST_KINDS || self.samples.contains_key(present) {
            let causes = self.samples.entry(present.clone()).or_default();
            *causes.entry(cause).or_default() += 1;
            if drain_ms > 0 {
                let (least, most) = self
                    .drain_ms
                    .entry(present.clone())
                    .or_insert((u64::MAX, 0));
                (*least, *most) = (drain_ms.min(*least), drain_ms.max(*most));
            }
        }
    }

    /// Each treatment with its number of samples.
    pub fn samples(&self) -> impl Iterator<Item = (&Treated, u64)> {
        (self.samples.iter()).map(|(treated, causes)| (treated, causes.values().sum()))
    }

    /// The treatment under which `cause` was named most often.
    pub fn behind(&self, cause: Cause) -> Option<&Treated> {
        self.samples
            .iter()
            .filter_map(|(treated, causes)| Some((causes.get(&Some(cause))?, treated)))
            .max()
            .map(|(_, treated)| treated)
    }
}
