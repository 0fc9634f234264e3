// SPDX-License-Identifier: GPL-2.0
//! `benchmarks.json`: the published figures, one line for each variant and configuration.

use std::collections::BTreeMap;

use anyhow::{ensure, Result};
use serde::{Deserialize, Serialize};

use crate::config::{Conditions, Config};
use crate::store::{Results, Run};
use crate::variant::Variant;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Record {
    variant: String,
    config: Config,
    figures: BTreeMap<String, f64>,
}

#[derive(Default)]
pub struct Data(Vec<Record>);

impl Data {
    pub fn parse(text: &str) -> Result<Self> {
        Ok(Self(serde_json::from_str(text)?))
    }

    pub fn text(&self) -> Result<String> {
        let lines: Result<Vec<_>, _> = self.0.iter().map(serde_json::to_string).collect();
        Ok(format!("[\n{}\n]\n", lines?.join(",\n")))
    }

    /// Takes in the successful `runs` and counts them. Keeps only what the catalogue shows, in its order.
    pub fn merge(&mut self, catalogue: &[Variant], runs: &[Run]) -> Result<usize> {
        let (mut records, mut merged) = (Vec::new(), 0);
        let usual = Conditions::USUAL.memory_mib;
        for variant in catalogue {
            let name = &variant.name;
            for &config in Config::ALL {
                let new = runs.iter().find(|run| {
                    run.variant == *name && run.config == config && run.failure.is_none()
                });
                let old = (self.0.iter()).find(|old| old.variant == *name && old.config == config);
                let mut figures = match (new, old) {
                    (Some(run), _) => {
                        ensure!(
                            run.own_memory_mib.unwrap_or(usual)
                                == variant.memory_mib.unwrap_or(usual),
                            "{name} was run with --mem; only the usual conditions are published"
                        );
                        merged += 1;
                        run.figures.clone()
                    }
                    (None, Some(old)) => old.figures.clone(),
                    (None, None) => continue,
                };
                figures.retain(|key, _| variant.figures.iter().any(|figure| figure.key == key));
                records.push(Record {
                    variant: name.clone(),
                    config,
                    figures,
                });
            }
        }
        self.0 = records;
        Ok(merged)
    }

    pub fn results(&self) -> Results {
        let run = |record: &Record| Run {
            variant: record.variant.clone(),
            config: record.config,
            conditions: Conditions::USUAL,
            own_memory_mib: None,
            drawn: None,
            finished_unix_s: 0,
            host_s: 0,
            failure: None,
            figures: record.figures.clone(),
        };
        Results {
            conditions: Conditions::USUAL,
            runs: self.0.iter().map(run).collect(),
        }
    }
}
