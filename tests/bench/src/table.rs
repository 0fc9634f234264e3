// SPDX-License-Identifier: GPL-2.0
//! The results as text: a Markdown table that also reads well in a terminal, and one run's lines.

use crate::compare::Comparison;
use crate::config::Config;
use crate::store::{Results, Run};
use crate::variant::Variant;

/// A row for each figure, and a column for each of `configs` that has been run.
pub fn table(results: &Results, variants: &[&Variant], configs: &[Config]) -> String {
    let was_run = |variant: &Variant, config| results.run(&variant.name, config).is_some();
    let mut configs = configs.to_vec();
    configs.retain(|config| variants.iter().any(|variant| was_run(variant, *config)));

    let mut head = vec!["Scenario".to_owned(), "Figure".to_owned()];
    head.extend(configs.iter().map(Config::to_string));
    head.push("Target".to_owned());
    let mut rows = vec![head];
    for variant in variants {
        if !configs.iter().any(|config| was_run(variant, *config)) {
            continue;
        }
        let mut name = variant.name.clone();
        for figure in &variant.figures {
            let mut row = vec![std::mem::take(&mut name), figure.title()];
            let mut judgements = Vec::new();
            for &config in &configs {
                row.push(match Comparison::new(results, variant, config, figure) {
                    Some(found) => {
                        judgements.extend(found.judgement().map(|text| format!("{config} {text}")));
                        found.measurement()
                    }
                    None if was_run(variant, config) => "FAILED".to_owned(),
                    None => String::new(),
                });
            }
            row.push(judgements.join("; "));
            rows.push(row);
        }
    }
    align(rows)
}

/// Pads every column but the last, whose cells can be long.
pub fn align(mut rows: Vec<Vec<String>>) -> String {
    let last = rows[0].len() - 1;
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let mut widths: Vec<_> = (0..last).filter_map(width).collect();
    widths.push(rows[0][last].len());
    rows.insert(1, widths.iter().map(|width| "-".repeat(*width)).collect());
    let mut text = String::new();
    for row in rows {
        for (cell, width) in row.iter().zip(&widths) {
            text += &format!("| {cell:width$} ");
        }
        text += "|\n";
    }
    text
}

/// The figures of a run that has just ended.
pub fn figures(results: &Results, variant: &Variant, run: &Run) -> String {
    let mut text = String::new();
    for figure in &variant.figures {
        if let Some(found) = Comparison::new(results, variant, run.config, figure) {
            let (title, measurement) = (figure.title(), found.measurement());
            let judgement = found.judgement().unwrap_or_default();
            text += format!("    {title:<42} {measurement:<18} {judgement}").trim_end();
            text.push('\n');
        }
    }
    text
}
