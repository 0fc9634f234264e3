// SPDX-License-Identifier: GPL-2.0
//! Linear and logarithmic axes that fit their data and end on round numbers.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

/// Larger and, on a logarithmic axis, smaller values are treated as missing.
const MAGNITUDES: Range<f64> = 1e-30..1e30;
const MOST_TICKS: f64 = 8.0;

#[derive(Debug, Clone)]
pub struct Axis {
    pub(crate) label: String,
    log: bool,
    reach: Option<f64>,
}

impl Axis {
    /// Starts at zero.
    pub fn linear(label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            log: false,
            reach: None,
        }
    }

    /// Spans whole powers of ten.
    pub fn log(label: impl Into<String>) -> Self {
        Self {
            log: true,
            ..Self::linear(label)
        }
    }

    /// Extends at least to `value`, so that several charts can share a scale.
    pub fn reaching(self, value: f64) -> Self {
        Self {
            reach: Some(value),
            ..self
        }
    }

    pub(crate) fn shows(&self, value: f64) -> bool {
        MAGNITUDES.contains(&value) || (!self.log && value == 0.0)
    }

    pub(crate) fn fit(&self, values: impl Iterator<Item = f64>) -> Scale {
        let (least, most) = values
            .chain(self.reach)
            .filter(|value| self.shows(*value))
            .fold((f64::MAX, 0.0f64), |(a, b), v| (a.min(v), b.max(v)));
        let most = if most > 0.0 { most } else { 1.0 };
        let ticks = if self.log {
            let first = least.min(most).log10().floor() as i32;
            let last = (most.log10().ceil() as i32).max(first + 1);
            (first..=last).map(|power| 10f64.powi(power)).collect()
        } else {
            let step = round_step(most / MOST_TICKS);
            let last = (most / step).ceil() as u32;
            (0..=last).map(|index| f64::from(index) * step).collect()
        };
        Scale {
            log: self.log,
            ticks,
        }
    }
}

/// The least of 1, 2, 5, 10, 20... that is at least `least`.
fn round_step(least: f64) -> f64 {
    let power = 10f64.powi(least.log10().floor() as i32);
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|digit| digit * power)
        .find(|step| *step >= least)
        .unwrap_or(10.0 * power)
}

/// An axis fitted to data. It has at least two ticks, and runs from the first to the last.
pub(crate) struct Scale {
    log: bool,
    ticks: Vec<f64>,
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let place = |value: f64| if self.log { value.ln() } else { value };
        let Range { start, end } = self.range();
        let part = (place(*value) - place(start)) / (place(end) - place(start));
        from + (part * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks.clone()
    }

    fn range(&self) -> Range<f64> {
        self.ticks[0]..self.ticks[self.ticks.len() - 1]
    }
}

impl ValueFormatter<f64> for Scale {
    fn format(value: &f64) -> String {
        if *value != 0.0 && !(1e-5..1e7).contains(value) {
            return format!("{value:.1e}");
        }
        let text = format!("{value:.6}");
        text.trim_end_matches('0').trim_end_matches('.').to_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis, values: &[f64]) -> String {
        let scale = axis.fit(values.iter().copied());
        let labels: Vec<_> = scale.ticks.iter().map(Scale::format).collect();
        labels.join(" ")
    }

    #[test]
    fn ticks_are_round_and_cover_the_data() {
        let (linear, log) = (Axis::linear(""), Axis::log(""));
        assert_eq!(labels(&linear, &[3.0, 41.0]), "0 10 20 30 40 50");
        assert_eq!(labels(&linear, &[0.45]), "0 0.1 0.2 0.3 0.4 0.5");
        assert_eq!(labels(&log, &[0.04, 117.0]), "0.01 0.1 1 10 100 1000");
        assert_eq!(labels(&linear.reaching(4.0), &[1.0]).pop(), Some('4'));
    }

    #[test]
    fn degenerate_data_still_gives_a_range() {
        for axis in [Axis::linear(""), Axis::log("")] {
            for values in [&[][..], &[0.0], &[10.0], &[f64::NAN, f64::INFINITY, -1.0]] {
                let range = axis.fit(values.iter().copied()).range();
                assert!(range.start < range.end, "{axis:?} {values:?}");
            }
        }
    }
}
