// SPDX-License-Identifier: GPL-2.0

//! Sets of pages, kept as runs so that a stream costs one entry.

use std::collections::BTreeMap;
use std::ops::Range;

use wbpace_policy::Pages;

#[derive(Default)]
pub(crate) struct PageSet {
    /// From the first page of each run to its end. No two touch.
    runs: BTreeMap<u64, u64>,
    count: Pages,
}

impl PageSet {
    pub(crate) fn count(&self) -> Pages {
        self.count
    }

    /// The run with `page` in it, or else the next one.
    fn run_from(&self, page: u64) -> Option<Range<u64>> {
        let around = self.runs.range(..=page).next_back();
        let (start, end) = around
            .filter(|(_, end)| **end > page)
            .or_else(|| self.runs.range(page..).next())?;
        Some(*start..*end)
    }

    pub(crate) fn contains(&self, page: u64) -> bool {
        self.run_from(page).is_some_and(|run| run.start <= page)
    }

    /// The first run of `range` that is not in the set.
    pub(crate) fn gap_in(&self, range: Range<u64>) -> Option<Range<u64>> {
        match self.run_from(range.start) {
            _ if range.is_empty() => None,
            Some(run) if run.start <= range.start => self.gap_in(run.end..range.end),
            Some(run) => Some(range.start..range.end.min(run.start)),
            None => Some(range),
        }
    }

    pub(crate) fn insert(&mut self, mut range: Range<u64>) {
        while let Some(gap) = self.gap_in(range.clone()) {
            let end = self.runs.remove(&gap.end).unwrap_or(gap.end);
            match self.runs.range_mut(..gap.start).next_back() {
                Some((_, before)) if *before == gap.start => *before = end,
                _ => drop(self.runs.insert(gap.start, end)),
            }
            self.count.0 += gap.end - gap.start;
            range.start = end;
        }
    }

    /// Removes at `most` so many adjacent pages: the first from `page` on, or else the first of all.
    pub(crate) fn take(&mut self, page: u64, most: Pages) -> Option<Range<u64>> {
        let Some(run) = self.run_from(page) else {
            return (page > 0).then(|| self.take(0, most))?;
        };
        let start = run.start.max(page);
        let end = run.end.min(start.saturating_add(most.0));
        if run.start < start {
            self.runs.insert(run.start, start);
        } else {
            self.runs.remove(&start);
        }
        if end < run.end {
            self.runs.insert(end, run.end);
        }
        self.count.0 -= end - start;
        Some(start..end)
    }
}
