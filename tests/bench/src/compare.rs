// SPDX-License-Identifier: GPL-2.0
//! Sets each measured figure against the stock kernel's and against its target.

use serde::Serialize;

use crate::config::Config;
use crate::figure::{number, Figure, Target};
use crate::store::Results;
use crate::variant::Variant;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Met,
    Missed,
    /// The run that the target refers to is missing, or failed.
    Open,
}

#[derive(Debug, Serialize)]
pub struct Comparison<'a> {
    pub variant: &'a str,
    pub config: Config,
    pub figure: &'static str,
    pub value: f64,
    pub ratio_to_stock: Option<f64>,
    pub target: Option<String>,
    pub verdict: Option<Verdict>,
}

impl<'a> Comparison<'a> {
    /// `None` if that run is missing, or failed.
    pub fn new(
        results: &Results,
        variant: &'a Variant,
        config: Config,
        figure: &Figure,
    ) -> Option<Self> {
        let value = results.value(&variant.name, config, figure.key)?;
        let stock = results.value(&variant.name, Config::Stock, figure.key);
        let target = figure.target_of(config);
        let target = target.map(|target| target.under(results.conditions, figure.unit));
        let verdict = target.map(|target| {
            let reference = match target {
                Target::AtMostVariant(_, other) => results.value(other, config, figure.key),
                _ => stock,
            };
            match target.is_met(value, reference) {
                Some(true) => Verdict::Met,
                Some(false) => Verdict::Missed,
                None => Verdict::Open,
            }
        });
        Some(Self {
            variant: &variant.name,
            config,
            figure: figure.key,
            value,
            ratio_to_stock: stock
                .filter(|stock| config != Config::Stock && *stock != 0.0)
                .map(|stock| value / stock),
            target: target.map(Target::describe),
            verdict,
        })
    }

    pub fn all(results: &Results, variant: &'a Variant, config: Config) -> Vec<Self> {
        let figures = variant.figures.iter();
        figures
            .filter_map(|figure| Self::new(results, variant, config, figure))
            .collect()
    }

    /// As `1.8 (0.054×)`.
    pub fn measurement(&self) -> String {
        match self.ratio_to_stock {
            Some(ratio) => format!("{} ({}×)", number(self.value), number(ratio)),
            None => number(self.value),
        }
    }

    /// As `≤ 3: met`.
    pub fn judgement(&self) -> Option<String> {
        let verdict = match self.verdict? {
            Verdict::Met => "met",
            Verdict::Missed => "MISSED",
            Verdict::Open => "no reference yet",
        };
        Some(format!("{}: {verdict}", self.target.as_ref()?))
    }
}
