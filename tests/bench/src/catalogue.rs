// SPDX-License-Identifier: GPL-2.0
//! Every variant, with its figures and their targets.

mod controllers;
mod cost;
mod figures;
mod pacing;
mod storage;
mod workloads;

use anyhow::{ensure, Result};

pub use self::workloads::timings;
use crate::config::Config::{self, Adaptive, Bound, Classic, Stock, Threshold};
use crate::variant::Variant;

/// For scenarios in which `HAND_TUNED` would not reach the device that is written, or has no meaning.
const UNTUNED: &[Config] = &[Stock, Classic, Threshold, Adaptive, Bound];

pub fn all() -> Vec<Variant> {
    [
        workloads::all(),
        pacing::devices(),
        pacing::steady(),
        pacing::sharing(),
        pacing::page_cache(),
        storage::filesystems(),
        storage::stacks(),
        storage::cgroups(),
        cost::all(),
        controllers::all(),
    ]
    .concat()
}

/// The variants that answer to any of `words`, or all if there are none.
pub fn select<'a>(catalogue: &'a [Variant], words: &[String]) -> Result<Vec<&'a Variant>> {
    for word in words {
        ensure!(
            catalogue.iter().any(|variant| variant.answers_to(word)),
            "there is no scenario {word:?}; --list names them"
        );
    }
    let wanted =
        |variant: &&Variant| words.is_empty() || words.iter().any(|w| variant.answers_to(w));
    Ok(catalogue.iter().filter(wanted).collect())
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;
    use std::fs;
    use std::path::Path;

    use super::*;
    use crate::figure::{Figure, Target};
    use crate::variant::Source;

    /// From the package, where tests run. Checkouts share their builds, so no path is compiled in.
    fn tests() -> &'static Path {
        Path::new("..")
    }

    #[test]
    fn every_figure_is_printed_by_its_script() {
        let read = |name: &str| fs::read_to_string(tests().join(name)).unwrap();
        for variant in all() {
            let text = match variant.source {
                Source::Scenario(file) => {
                    read(&format!("scenarios/{file}.sh")) + &read("scenarios/support/common.sh")
                }
                Source::Workload(file) => match read(&format!("workloads/{file}.sh")) {
                    text if text.contains("\ntimed ") => text + &read("workloads/lib.sh"),
                    text => text,
                },
                Source::Drawn(script) => script,
            };
            for Figure { key, targets, .. } in &variant.figures {
                let name = &variant.name;
                assert!(text.contains(&format!("result {key} ")), "{name}: {key}");
                let runs = |(config, _): &(Config, Target)| variant.configs.contains(config);
                assert!(targets.iter().all(runs), "{name}: {key}");
                let owners: BTreeSet<_> = targets.iter().map(|(c, _)| c.name()).collect();
                assert_eq!(owners.len(), targets.len(), "{name}: {key}");
            }
        }
    }

    #[test]
    fn every_script_is_in_the_catalogue() {
        let catalogue = all();
        for folder in ["scenarios", "workloads"] {
            for entry in fs::read_dir(tests().join(folder)).unwrap() {
                let file = entry.unwrap().file_name().into_string().unwrap();
                if let Some(name) = file
                    .strip_suffix(".sh")
                    .filter(|name| !name.ends_with("lib"))
                {
                    let runs_it = |variant: &Variant| variant.source.file() == Some(name);
                    assert!(catalogue.iter().any(runs_it), "{name}");
                }
            }
        }
    }

    #[test]
    fn names_are_unique() {
        let names: BTreeSet<_> = all().into_iter().map(|variant| variant.name).collect();
        assert_eq!(names.len(), all().len());
    }

    #[test]
    fn a_word_selects_a_variant_or_a_family() {
        let catalogue = all();
        let count = |word: &str| select(&catalogue, &[word.into()]).map_or(0, |found| found.len());
        let words = ["steady-1", "steady", "xfs", "fs-fsync", "stead", ""];
        assert_eq!(words.map(count), [1, 7, 5, 8, 0, 0]);
        let words = ["workloads", "copy", "scatter", "=scatter", "=copy"];
        assert_eq!(words.map(count), [61, 13, 2, 1, 0]);
    }
}
