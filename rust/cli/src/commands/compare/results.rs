// SPDX-License-Identifier: GPL-2.0
//! The medians of both sides, whether they differ, and the table.

use serde::Serialize;
use serde_json::{json, Value};

use super::run::{Figure, Measurement};
use crate::text;
use crate::text::Align::{Left, Right};
use crate::units::Size;

/// A smaller part of the larger median counts as noise, however steady the runs are.
const LEAST_PART: f64 = 0.1;

impl Figure {
    /// Its name in JSON and in the table, and the least difference that anybody would notice.
    fn describe(self) -> (&'static str, &'static str, f64) {
        match self {
            Self::Time => ("time_seconds", "returns after", 0.1),
            Self::Flush => ("flush_seconds", "left to flush", 0.1),
            Self::Total => ("total_seconds", "both together", 0.1),
            Self::Written => ("written_bytes", "written", (1 << 20) as f64),
            Self::MeanCommit => ("mean_commit_seconds", "mean commit", 0.001),
            Self::WorstCommit => ("worst_commit_seconds", "worst commit", 0.01),
        }
    }

    fn show(self, value: f64) -> String {
        match value {
            _ if self == Self::Written => Size(value as u64).to_string(),
            ..0.01 => format!("{:.1} ms", value * 1000.0),
            ..0.9995 => format!("{:.0} ms", value * 1000.0),
            _ => format!("{value:.2} s"),
        }
    }
}

/// One figure of one side, over all runs.
#[derive(Clone, Copy, Serialize)]
struct Spread {
    median: f64,
    least: f64,
    most: f64,
}

impl Spread {
    fn of(mut values: Vec<f64>) -> Option<Self> {
        values.sort_by(f64::total_cmp);
        Some(Self {
            least: *values.first()?,
            most: *values.last()?,
            median: (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0,
        })
    }

    fn range(self) -> f64 {
        self.most - self.least
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Verdict {
    Better,
    Worse,
    Noise,
}

struct Row {
    figure: Figure,
    kernel: Spread,
    own: Spread,
}

impl Row {
    /// A difference counts if every run of one side beats every run of the other, and the medians are further apart
    /// than the runs of the steadier side.
    fn verdict(&self) -> Verdict {
        let (Self { kernel, own, .. }, (.., least)) = (self, self.figure.describe());
        let needed = (kernel.range().min(own.range()))
            .max(LEAST_PART * kernel.median.max(own.median))
            .max(least);
        match (kernel.median - own.median).abs() > needed {
            true if own.most < kernel.least => Verdict::Better,
            true if own.least > kernel.most => Verdict::Worse,
            _ => Verdict::Noise,
        }
    }

    fn cells(&self) -> [String; 6] {
        let (
            Self {
                figure,
                kernel,
                own,
            },
            (_, label, _),
        ) = (self, self.figure.describe());
        let spread = |side: &Spread| {
            format!(
                "±{:.0}%",
                50.0 * side.range() / side.median.max(f64::MIN_POSITIVE)
            )
        };
        let difference = figure.show((own.median - kernel.median).abs());
        let verdict = match self.verdict() {
            Verdict::Better => format!("better by {difference}"),
            Verdict::Worse => format!("WORSE by {difference}"),
            Verdict::Noise => "within the noise".to_owned(),
        };
        [
            format!("  {label}"),
            figure.show(kernel.median),
            spread(kernel),
            figure.show(own.median),
            spread(own),
            verdict,
        ]
    }
}

/// All runs of one workload.
pub struct Outcome {
    /// In JSON, and for people.
    pub names: (&'static str, &'static str),
    pub kernel: Vec<Measurement>,
    pub own: Vec<Measurement>,
}

impl Outcome {
    fn rows(&self) -> impl Iterator<Item = Row> + '_ {
        let side = |runs: &[Measurement], figure| {
            Spread::of(
                runs.iter()
                    .filter_map(|run| run.get(figure).copied())
                    .collect(),
            )
        };
        self.kernel
            .iter()
            .take(1)
            .flat_map(Measurement::keys)
            .filter_map(move |figure| {
                let (kernel, own) = side(&self.kernel, figure).zip(side(&self.own, figure))?;
                Some(Row {
                    figure: *figure,
                    kernel,
                    own,
                })
            })
    }

    pub fn json(&self) -> (&'static str, Value) {
        let entry = |row: Row| {
            (
                row.figure.describe().0,
                json!({ "kernel": row.kernel, "own": row.own, "verdict": row.verdict() }),
            )
        };
        (self.names.0, self.rows().map(entry).collect())
    }
}

/// `policy` is the name of the device's own.
pub fn table(outcomes: &[Outcome], policy: &str) -> String {
    let rows = outcomes.iter().flat_map(|outcome| {
        let mut title: [String; 6] = Default::default();
        title[0] = outcome.names.1.to_owned();
        [title]
            .into_iter()
            .chain(outcome.rows().map(|row| row.cells()))
    });
    text::table(
        [
            ("", Left),
            ("kernel", Right),
            ("", Left),
            (policy, Right),
            ("", Left),
            ("", Left),
        ],
        rows,
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outcome(kernel: &[f64], own: &[f64]) -> Outcome {
        let side = |values: &[f64]| {
            values
                .iter()
                .map(|value| [(Figure::Time, *value)].into())
                .collect()
        };
        let names = ("commits", "Commits beside a copy");
        Outcome {
            names,
            kernel: side(kernel),
            own: side(own),
        }
    }

    #[test]
    fn only_a_clear_difference_counts() {
        for (kernel, own, expected) in [
            ([6.0, 6.1, 6.2], [3.0, 3.1, 3.3], Verdict::Better),
            ([3.0, 3.1, 3.3], [6.0, 6.1, 6.2], Verdict::Worse),
            ([2.0, 5.0, 9.0], [0.5, 0.6, 0.7], Verdict::Better),
            // The runs overlap, the difference is a small part, or nobody would notice it.
            ([6.0, 6.1, 3.0], [3.0, 3.1, 3.3], Verdict::Noise),
            ([6.0, 6.0, 6.0], [6.3, 6.3, 6.3], Verdict::Noise),
            ([0.01, 0.01, 0.01], [0.05, 0.05, 0.05], Verdict::Noise),
        ] {
            assert_eq!(
                outcome(&kernel, &own).rows().next().unwrap().verdict(),
                expected,
                "{kernel:?} {own:?}"
            );
        }
    }

    #[test]
    fn the_table_shows_a_loss_plainly_within_eighty_columns() {
        let table = table(
            &[outcome(
                &[100.0, 110.0, 90.0, 100.0],
                &[1000.0, 1000.0, 3000.0, 1000.0],
            )],
            "threshold",
        );
        let last = table.lines().last().unwrap();
        assert!(
            last.ends_with("100.00 s  ±10%  1000.00 s  ±100%  WORSE by 900.00 s"),
            "{table}"
        );
        assert!(last.chars().count() <= 80);
    }
}
