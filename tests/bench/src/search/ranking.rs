// SPDX-License-Identifier: GPL-2.0
//! Orders draws by how much worse wbpace did than the stock kernel.

use super::draw::{Draw, RUNS};
use crate::config::Config::{Adaptive, Stock};
use crate::figure::number;
use crate::store::Results;
use crate::table::align;

/// A time is harm above the stock kernel's times the first number, plus the second in seconds.
type Bound = (f64, f64);

/// For each program, on a fixed disk for which no task waits.
const QUIET_PROGRAM: Bound = (1.1, 0.3);
/// For the total where a task waits.
const WAITED_TOTAL: Bound = (1.35, 0.0);
/// For the task that waits: no slower, as far as runs repeat.
const WAITER: Bound = (1.01, 0.0);
/// For the total on a removable device.
const REMOVABLE_TOTAL: Bound = (1.1, 0.0);

/// The figures by which a draw is judged. A task that waits alone waits for nobody else.
fn bounds(draw: &Draw) -> Vec<(&'static str, Bound)> {
    let waiters = draw.writer_times().filter(|(_, waits)| *waits);
    let mut of_waiters: Vec<_> = waiters.map(|(key, _)| (key, WAITER)).collect();
    if draw.is_removable() && draw.looks_like_a_copy_and_is_none() {
        of_waiters
    } else if !of_waiters.is_empty() && draw.writers.len() > 1 {
        of_waiters.push(("total_s", WAITED_TOTAL));
        of_waiters
    } else if draw.is_removable() {
        vec![("total_s", REMOVABLE_TOTAL)]
    } else {
        let times = draw.writer_times();
        times.map(|(key, _)| (key, QUIET_PROGRAM)).collect()
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Outcome {
    /// The figure that is nearest to its bound or furthest above, and what part of the bound it is.
    Compared(Option<(&'static str, f64)>),
    WbpaceFailed,
    StockFailed,
    BothFailed,
    /// One side has not been run.
    Incomplete,
}

impl Outcome {
    fn of(draw: &Draw, results: &Results) -> Self {
        let name = draw.name();
        let succeeded = |config| results.run(&name, config).map(|run| run.failure.is_none());
        match (
            succeeded(Stock),
            succeeded(Adaptive),
            pair(draw, results, "total_s"),
        ) {
            (_, _, Some(_)) => {
                let parts = bounds(draw)
                    .into_iter()
                    .filter_map(|(key, (factor, slack))| {
                        let (stock, wbpace) = pair(draw, results, key)?;
                        Some((key, wbpace / (stock * factor + slack)))
                    });
                Self::Compared(parts.max_by(|(_, a), (_, b)| a.total_cmp(b)))
            }
            (Some(true), Some(false), _) => Self::WbpaceFailed,
            (Some(false), Some(true), _) => Self::StockFailed,
            (Some(false), Some(false), _) => Self::BothFailed,
            _ => Self::Incomplete,
        }
    }

    /// Harm begins above one.
    fn severity(self) -> f64 {
        match self {
            Self::Compared(worst) => worst.map_or(0.0, |(_, part)| part),
            Self::WbpaceFailed => f64::INFINITY,
            _ => f64::NEG_INFINITY,
        }
    }

    fn is_harm(self) -> bool {
        self.severity() > 1.0
    }

    fn verdict(self) -> &'static str {
        match self {
            Self::Compared(_) if self.is_harm() => "HARM",
            Self::Compared(_) => "",
            Self::WbpaceFailed => "HARM: wbpace failed",
            Self::StockFailed => "stock failed",
            Self::BothFailed => "both failed",
            Self::Incomplete => "incomplete",
        }
    }
}

/// The stock kernel's figure and wbpace's, each the median of its runs.
fn pair(draw: &Draw, results: &Results, key: &str) -> Option<(f64, f64)> {
    let value = |config| {
        let runs = (1..=RUNS).filter_map(|run| results.value(&draw.name_of_run(run), config, key));
        let mut values: Vec<_> = runs.collect();
        values.sort_by(f64::total_cmp);
        values.get(values.len() / 2).copied()
    };
    value(Stock).zip(value(Adaptive))
}

pub struct Ranking<'a> {
    results: &'a Results,
    /// The worst first.
    entries: Vec<(&'a Draw, Outcome)>,
}

impl<'a> Ranking<'a> {
    pub fn new(draws: &'a [Draw], results: &'a Results) -> Self {
        let mut entries: Vec<_> = draws.iter().map(|d| (d, Outcome::of(d, results))).collect();
        entries.sort_by(|(_, a), (_, b)| b.severity().total_cmp(&a.severity()));
        Self { results, entries }
    }

    pub fn harmed(&self) -> impl Iterator<Item = &'a Draw> + '_ {
        let harmed = self.entries.iter().filter(|(_, outcome)| outcome.is_harm());
        harmed.map(|(draw, _)| *draw)
    }

    /// The draws that say nothing about wbpace.
    pub fn open(&self) -> usize {
        let outcomes = self.entries.iter().map(|(_, outcome)| outcome);
        outcomes
            .filter(|o| matches!(o, Outcome::BothFailed | Outcome::Incomplete))
            .count()
    }

    pub fn text(&self, seed: u64) -> String {
        let head = [
            "Draw",
            "Verdict",
            "Total, s",
            "Nearest to its bound",
            "Work, s",
            "Written, MiB",
            "Repeat with",
            "What it is",
        ];
        let mut rows = vec![head.map(String::from).to_vec()];
        rows.extend(
            self.entries
                .iter()
                .map(|(draw, outcome)| self.row(seed, draw, *outcome)),
        );
        format!(
            "The worst for wbpace first. Figures are stock → wbpace.\n\
             Documentation/benchmarks.md says what harm is. A draw that shows it is judged by the median of {RUNS} runs.\n\n{}\n\
             Draws: {}. Harmed: {}. Without a verdict: {}.\n",
            align(rows),
            self.entries.len(),
            self.harmed().count(),
            self.open()
        )
    }

    fn row(&self, seed: u64, draw: &Draw, outcome: Outcome) -> Vec<String> {
        let change = |key| match pair(draw, self.results, key) {
            None => String::new(),
            Some((0.0, wbpace)) => format!("0 → {}", number(wbpace)),
            Some((stock, wbpace)) => format!(
                "{} → {} ({:.2}×)",
                number(stock),
                number(wbpace),
                wbpace / stock
            ),
        };
        let nearest = match outcome {
            Outcome::Compared(Some((key, _))) => format!("{key} {}", change(key)),
            _ => String::new(),
        };
        vec![
            draw.index.to_string(),
            outcome.verdict().to_owned(),
            change("total_s"),
            nearest,
            change("work_s"),
            change("written_mib"),
            format!("make bench BENCH='--seed {seed} --draw {}'", draw.index),
            draw.to_string(),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    use crate::search::draw::{Kind, Phase, Preparation, Writer};

    fn draw(disk: &'static str, kinds: &[Kind]) -> Draw {
        let writer = |&kind| Writer {
            delay_ms: 0,
            cgroup: None,
            file: Preparation::Nothing,
            phases: vec![Phase {
                kind,
                block_kib: 4,
                total_kib: 4,
                region_mib: None,
                kib_per_s: None,
            }],
        };
        Draw {
            index: 1,
            disk,
            filesystem: "ext4",
            memory_mib: 1024,
            writers: kinds.iter().map(writer).collect(),
        }
    }

    #[test]
    fn a_draw_is_judged_by_who_pays() {
        use Kind::{Fsync, Stream, Temporary};
        let both = [("writer1_s", QUIET_PROGRAM), ("writer2_s", QUIET_PROGRAM)];
        let waited = [("writer2_s", WAITER), ("total_s", WAITED_TOTAL)];
        assert_eq!(bounds(&draw("hdd", &[Stream, Temporary])), both);
        assert_eq!(bounds(&draw("hdd", &[Fsync])), both[..1]);
        assert_eq!(bounds(&draw("hdd", &[Stream, Fsync])), waited);
        assert_eq!(bounds(&draw("stick", &[Stream, Fsync])), waited);
        assert_eq!(
            bounds(&draw("stick", &[Stream])),
            [("total_s", REMOVABLE_TOTAL)]
        );
        assert_eq!(bounds(&draw("stick", &[Temporary, Fsync])), waited[..1]);
    }
}
