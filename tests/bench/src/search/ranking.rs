// SPDX-License-Identifier: GPL-2.0
//! Orders draws by how much worse wbpace did than the stock kernel.

use super::draw::Draw;
use crate::config::Config::{Adaptive, Stock};
use crate::figure::number;
use crate::store::Results;
use crate::table::align;

/// A total above this multiple of the stock kernel's is harm.
const MOST_TOTAL_RATIO: f64 = 1.1;
/// So is a steady writer's 99th percentile that is worse by more than this.
const MOST_P99_LOSS_MS: f64 = 10.0;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Outcome {
    Compared {
        total_ratio: f64,
        /// Of the steady writer that lost most.
        p99_loss_ms: Option<f64>,
    },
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
            (_, _, Some((stock, wbpace))) => Self::Compared {
                total_ratio: wbpace / stock,
                p99_loss_ms: (draw.steady_keys())
                    .filter_map(|key| pair(draw, results, key))
                    .map(|(stock, wbpace)| wbpace - stock)
                    .reduce(f64::max),
            },
            (Some(true), Some(false), _) => Self::WbpaceFailed,
            (Some(false), Some(true), _) => Self::StockFailed,
            (Some(false), Some(false), _) => Self::BothFailed,
            _ => Self::Incomplete,
        }
    }

    /// The larger loss, as a multiple of the one at which harm begins.
    fn severity(self) -> f64 {
        match self {
            Self::Compared {
                total_ratio,
                p99_loss_ms,
            } => {
                let total = (total_ratio - 1.0) / (MOST_TOTAL_RATIO - 1.0);
                p99_loss_ms.map_or(total, |ms| total.max(ms / MOST_P99_LOSS_MS))
            }
            Self::WbpaceFailed => f64::INFINITY,
            _ => f64::NEG_INFINITY,
        }
    }

    fn is_harm(self) -> bool {
        self.severity() > 1.0
    }

    fn verdict(self) -> &'static str {
        match self {
            Self::Compared { .. } if self.is_harm() => "HARM",
            Self::Compared { .. } => "",
            Self::WbpaceFailed => "HARM: wbpace failed",
            Self::StockFailed => "stock failed",
            Self::BothFailed => "both failed",
            Self::Incomplete => "incomplete",
        }
    }
}

/// The stock kernel's figure and wbpace's.
fn pair(draw: &Draw, results: &Results, key: &str) -> Option<(f64, f64)> {
    let value = |config| results.value(&draw.name(), config, key);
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

    pub fn harmed(&self) -> usize {
        self.entries
            .iter()
            .filter(|(_, outcome)| outcome.is_harm())
            .count()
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
            "Steady p99, ms",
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
             Harm is a total above {MOST_TOTAL_RATIO} × stock, a steady writer's 99th percentile more than \
             {MOST_P99_LOSS_MS} ms worse, or a failure on wbpace alone.\n\n{}\n\
             Draws: {}. Harmed: {}. Without a verdict: {}.\n",
            align(rows),
            self.entries.len(),
            self.harmed(),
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
        let p99 = match outcome {
            Outcome::Compared {
                p99_loss_ms: Some(ms),
                ..
            } => format!("{ms:+.1}"),
            _ => String::new(),
        };
        vec![
            draw.index.to_string(),
            outcome.verdict().to_owned(),
            change("total_s"),
            p99,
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

    #[test]
    fn harm_begins_above_either_bound() {
        for (total_ratio, p99_loss_ms, is_harm) in [
            (1.1, None, false),
            (1.101, None, true),
            (0.5, Some(10.0), false),
            (0.5, Some(10.1), true),
            (1.2, Some(-500.0), true),
        ] {
            let outcome = Outcome::Compared {
                total_ratio,
                p99_loss_ms,
            };
            assert_eq!(outcome.is_harm(), is_harm, "{outcome:?}");
        }
    }
}
