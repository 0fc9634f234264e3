// SPDX-License-Identifier: GPL-2.0
//! What the manual's plot shows: which figures of each variant, and which way is better.

use std::cmp::Ordering;

use wbpace_plot::{RatioRow, Ratios};

use crate::catalogue::timings;
use crate::config::Config::{Adaptive, Stock};
use crate::figure::{short_number, Figure, Target, Unit};
use crate::store::Results;
use crate::variant::Variant;

/// The keys that have a mark of their own, in the order of the first `KINDS`.
const TIMES: [&str; 3] = ["total_s", "work_s", "flush_s"];
const KINDS: [&str; 6] = [
    "total",
    "work",
    "flush",
    "rate (inverted)",
    "latency",
    "other",
];
/// A loss from this ratio on is named beside its row. Less may be noise.
const NOTABLE: f64 = 1.05;

pub fn plot(results: &Results, catalogue: &[Variant]) -> Ratios {
    let rows = |workloads: bool| {
        let variants = catalogue.iter().filter(|v| v.has_model_disk() == workloads);
        variants.filter_map(|v| row(results, v)).collect()
    };
    Ratios {
        title: "adaptive ÷ stock kernel".into(),
        kinds: KINDS.map(String::from).into(),
        notes: "Largest loss".into(),
        sections: vec![
            ("Workloads".into(), rows(true)),
            ("Scenarios".into(), rows(false)),
        ],
    }
}

fn row(results: &Results, variant: &Variant) -> Option<RatioRow> {
    let measure = |figure: &Figure| {
        let value = |config| results.value(&variant.name, config, figure.key);
        Some(ratio(figure, value(Adaptive)?, value(Stock)?))
    };
    let ratios: Vec<_> = (shown(variant).into_iter())
        .filter_map(|figure| Some((figure, measure(figure)?)))
        .collect();
    let (figure, worst) = *ratios.iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
    let note = match worst {
        f64::INFINITY => format!("{}, from or to 0", figure.label),
        NOTABLE.. => format!("{} × {}", figure.label, short_number(worst)),
        _ => String::new(),
    };
    Some(RatioRow {
        label: variant.name.clone(),
        marks: ratios.iter().map(|(f, ratio)| (kind(f), *ratio)).collect(),
        note,
    })
}

/// The figures that the first fitting rule picks.
fn shown(variant: &Variant) -> Vec<&Figure> {
    let pick = |rule: &dyn Fn(&Figure) -> bool| {
        let figures: Vec<_> = variant.figures.iter().filter(|f| rule(f)).collect();
        (!figures.is_empty()).then_some(figures)
    };
    let has_target = |figure: &Figure| figure.target_of(Adaptive).is_some();
    let picked = if !variant.has_model_disk() {
        pick(&has_target).or_else(|| pick(&|figure| !figure.targets.is_empty()))
    } else if pick(&|figure| figure.key == "total_s" && has_target(figure)).is_some() {
        pick(&|figure| TIMES.contains(&figure.key))
    } else {
        // Timings without a target for their total do not compare.
        pick(&|figure| timings().iter().all(|timing| timing.key != figure.key))
    };
    picked.unwrap_or_else(|| variant.figures.iter().collect())
}

/// An index into `KINDS`.
fn kind(figure: &Figure) -> usize {
    let time = TIMES.iter().position(|key| *key == figure.key);
    time.unwrap_or(match figure.unit {
        Unit::MibPerS => 3,
        Unit::Ms => 4,
        _ => 5,
    })
}

/// `value ÷ stock` or its inverse, whichever is below 1 if `value` is the better.
fn ratio(figure: &Figure, value: f64, stock: f64) -> f64 {
    let any_target = figure.targets.first().map(|(_, target)| *target);
    let badness = |x: f64| match figure.target_of(Adaptive).or(any_target) {
        Some(Target::Between(low, high)) => (low / x).max(x / high).max(1.0),
        Some(Target::AtLeast(_) | Target::AtLeastStock(_)) => -x,
        None if figure.unit == Unit::MibPerS => -x,
        _ => x,
    };
    let (less, more) = (value.min(stock), value.max(stock));
    match badness(value).total_cmp(&badness(stock)) {
        Ordering::Less => less / more,
        Ordering::Equal => 1.0,
        Ordering::Greater => more / less,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::catalogue;

    #[test]
    fn below_one_is_always_better() {
        let plain = |unit| Figure::new("", "", unit);
        let percent = |target| plain(Unit::Percent).adaptive(target);
        for (figure, value, stock, expected) in [
            (plain(Unit::Seconds), 1.0, 4.0, 0.25),
            (plain(Unit::Seconds), 0.0, 0.0, 1.0),
            (plain(Unit::Seconds), 1.0, 0.0, f64::INFINITY),
            (plain(Unit::MibPerS), 1.0, 4.0, 4.0),
            (percent(Target::AtLeast(97.0)), 100.0, 50.0, 0.5),
            (percent(Target::Between(40.0, 60.0)), 50.0, 25.0, 0.5),
            (percent(Target::Between(40.0, 60.0)), 25.0, 50.0, 2.0),
            (percent(Target::Between(40.0, 60.0)), 45.0, 55.0, 1.0),
        ] {
            assert_eq!(ratio(&figure, value, stock), expected, "{figure:?}");
        }
    }

    #[test]
    fn each_variant_shows_the_figures_that_judge_it() {
        let catalogue = catalogue::all();
        for (name, expected) in [
            ("copy-exfat", &["work_s", "flush_s", "total_s"][..]),
            ("capped-neighbour", &["save_s", "max_latency_ms"]),
            ("container", &["kills"]),
            ("slow-stick", &["flush_s", "total_s"]),
            ("second-writer", &["share_pct"]),
            ("call-cost-1000", &["call_ns"]),
            ("call-cost-100", &["call_ns", "call_mean_ns"]),
        ] {
            let variant = catalogue.iter().find(|v| v.name == name).unwrap();
            let keys: Vec<_> = shown(variant).iter().map(|figure| figure.key).collect();
            assert_eq!(keys, expected, "{name}");
        }
    }
}
