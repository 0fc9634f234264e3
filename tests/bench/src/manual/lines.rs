// SPDX-License-Identifier: GPL-2.0
//! The manual's table: a line for each variant and configuration, with its figures inline.

use crate::compare::{Comparison, Verdict};
use crate::config::Config::{self, Adaptive, Stock};
use crate::figure::{number, short_number, Figure};
use crate::store::Results;
use crate::variant::Variant;

pub fn table(results: &Results, catalogue: &[Variant]) -> String {
    let mut text = "| Variant | `adaptive`, or the configuration named (stock) |\n".to_owned();
    text += "| --- | --- |\n";
    let others = (Config::ALL.iter()).filter(|config| !Config::SIDES.contains(config));
    for variant in catalogue {
        let has_commas = variant.figures.iter().any(|f| f.label.contains(','));
        for &config in [Adaptive].iter().chain(others.clone()) {
            let entries: Vec<_> = (variant.figures.iter())
                .filter_map(|figure| entry(results, variant, config, figure))
                .collect();
            if entries.is_empty() {
                continue;
            }
            let name = match config {
                Adaptive => format!("`{}`", variant.name),
                _ => format!("`{}`, {config}", variant.name),
            };
            let entries = entries.join(if has_commas { "; " } else { ", " });
            text += &format!("| {name} | {entries} |\n");
        }
    }
    text
}

/// As `flush 0.58 s (32.9)`, or `**flush 3.004 s (32.91), target ≤ 3**`.
fn entry(results: &Results, variant: &Variant, config: Config, figure: &Figure) -> Option<String> {
    let found = Comparison::new(results, variant, config, figure)?;
    let missed = (found.target).filter(|_| found.verdict == Some(Verdict::Missed));
    // A narrow miss needs its last digit.
    let show = if missed.is_some() {
        number
    } else {
        short_number
    };
    let mut text = format!("{} {}", figure.label, show(found.value));
    if let Some(symbol) = figure.unit.symbol() {
        text += &format!(" {symbol}");
    }
    if let Some(stock) = results.value(&variant.name, Stock, figure.key) {
        text += &format!(" ({})", show(stock));
    }
    Some(match missed {
        Some(target) => format!("**{text}, target {target}**"),
        None => text,
    })
}
