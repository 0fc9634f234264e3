// SPDX-License-Identifier: GPL-2.0
//! What a chart shows.

use crate::axis::Axis;

/// How a line is drawn.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pen {
    /// The palette's colour of that number. The palette has ten, and then repeats.
    Colour(usize),
    /// Black, for a limit.
    Limit,
    /// Thin and grey, for a setpoint.
    Guide,
}

#[derive(Debug, Clone)]
pub(crate) struct Series {
    pub label: String,
    pub pen: Pen,
    pub points: Vec<(f64, f64)>,
}

#[derive(Debug, Clone)]
pub struct Chart {
    pub(crate) title: String,
    pub(crate) x: Axis,
    pub(crate) y: Axis,
    pub(crate) series: Vec<Series>,
}

impl Chart {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self {
            title: title.into(),
            x,
            y,
            series: Vec::new(),
        }
    }

    /// Adds a line. A point that its axis cannot show, such as NaN, leaves a gap.
    ///
    /// Lines with the same label and pen share one entry of the legend.
    pub fn line(
        &mut self,
        label: impl Into<String>,
        pen: Pen,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> &mut Self {
        let series = Series {
            label: label.into(),
            pen,
            points: points.into_iter().collect(),
        };
        if series.points.iter().any(|point| self.shows(point)) {
            self.series.push(series);
        }
        self
    }

    pub fn is_empty(&self) -> bool {
        self.series.is_empty()
    }

    pub(crate) fn shows(&self, &(x, y): &(f64, f64)) -> bool {
        self.x.shows(x) && self.y.shows(y)
    }
}

/// Turns counts of values into steps that give the percentage of values that are at least x.
pub fn tail(counts: impl IntoIterator<Item = (f64, u64)>) -> Vec<(f64, f64)> {
    let mut counts: Vec<_> = counts.into_iter().filter(|(_, n)| *n > 0).collect();
    counts.sort_by(|a, b| a.0.total_cmp(&b.0));
    let total: f64 = counts.iter().map(|(_, n)| *n as f64).sum();
    let (mut left, mut steps) = (total, Vec::new());
    for (value, count) in counts {
        steps.push((value, 100.0 * left / total));
        left -= count as f64;
        // The last value drops a little, so that a single value still makes a mark.
        steps.push((value, 100.0 * left.max(0.5) / total));
    }
    steps
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tail_counts_a_value_and_all_above_it() {
        let steps = tail([(200.0, 1), (4.0, 90), (8.0, 0), (12.0, 9)]);
        let tops: Vec<_> = steps.into_iter().step_by(2).collect();
        assert_eq!(tops, [(4.0, 100.0), (12.0, 10.0), (200.0, 1.0)]);
    }

    #[test]
    fn a_line_with_nothing_to_show_is_left_out() {
        let mut chart = Chart::new("", Axis::log(""), Axis::linear(""));
        chart.line("", Pen::Limit, [(0.0, 1.0), (1.0, f64::NAN)]);
        assert!(chart.is_empty());
    }
}
