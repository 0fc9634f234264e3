// SPDX-License-Identifier: GPL-2.0
//! Writes the files that sum up all runs in the output directory.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;

use anyhow::Result;
use serde_json::json;

use crate::compare::Comparison;
use crate::config::{Conditions, Config};
use crate::guest::OBSERVED;
use crate::observed::Observed;
use crate::plots::plots;
use crate::store::{Results, Store};
use crate::table::table;
use crate::variant::Variant;

const JSON_VERSION: u32 = 1;

/// `plots/VARIANT-KIND.svg`.
pub fn write_plots(store: &Store, results: &Results, variant: &Variant) -> Result<()> {
    let name = &variant.name;
    let runs: Vec<_> = (results.runs.iter())
        .filter(|run| run.variant == *name && run.failure.is_none())
        .map(|run| {
            let directory = store.directory(name, run.config).join(OBSERVED);
            (run.config, Observed::read(&directory))
        })
        .collect();
    for (kind, charts) in plots(name, &runs) {
        let file = format!("plots/{name}-{kind}.svg");
        if !charts.is_empty() {
            store.write(&file, &wbpace_plot::svg(&charts)?)?;
        } else if store.root().join(&file).exists() {
            fs::remove_file(store.root().join(&file))?;
        }
    }
    Ok(())
}

/// `results.json` and `results.md`.
pub fn write_summary(store: &Store, results: &Results, catalogue: &[Variant]) -> Result<()> {
    let mut comparisons = Vec::new();
    for variant in catalogue {
        for config in Config::ALL {
            comparisons.extend(Comparison::all(results, variant, *config));
        }
    }
    let json = json!({
        "version": JSON_VERSION,
        "conditions": results.conditions,
        "runs": results.runs,
        "comparisons": comparisons,
    });
    store.write("results.json", &serde_json::to_string_pretty(&json)?)?;
    store.write("results.md", &markdown(store, results, catalogue)?)
}

fn markdown(store: &Store, results: &Results, catalogue: &[Variant]) -> Result<String> {
    let conditions = results.conditions;
    let mut text = format!(
        "# Benchmark results\n\n\
         One-CPU guests on the virtual clock, with emulated disks, {conditions}.\n\
         A figure in brackets is the ratio to the stock kernel.\n"
    );
    let own_memory = |name: &str| {
        let mut runs = results.runs.iter();
        runs.find(|run| run.variant == name)?.own_memory_mib
    };
    let mut exceptions = BTreeMap::<_, Vec<_>>::new();
    for Variant { name, .. } in catalogue {
        if let Some(mib) = own_memory(name) {
            exceptions.entry(mib).or_default().push(name.as_str());
        }
    }
    for (mib, names) in exceptions {
        writeln!(text, "With {mib} MiB instead: {}.", names.join(", "))?;
    }
    if conditions.speed_permille != Conditions::USUAL.speed_permille {
        text += "Targets in MiB/s follow the speed, and those in ms grow on slower devices.\n";
    }
    let variants: Vec<_> = catalogue.iter().collect();
    writeln!(text, "\n{}", table(results, &variants, Config::ALL))?;
    for run in &results.runs {
        if let Some(failure) = &run.failure {
            writeln!(
                text,
                "- `{}` failed on {}: {failure}.",
                run.variant, run.config
            )?;
        }
    }
    for Variant { name, .. } in catalogue {
        let links: Vec<_> = plots(name, &[])
            .iter()
            .map(|(kind, _)| (kind, format!("plots/{name}-{kind}.svg")))
            .filter(|(_, file)| store.root().join(file).exists())
            .map(|(kind, file)| format!("[{kind}]({file})"))
            .collect();
        if !links.is_empty() {
            writeln!(text, "- Plots of `{name}`: {}.", links.join(", "))?;
        }
    }
    Ok(text)
}
