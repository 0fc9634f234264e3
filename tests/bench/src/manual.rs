// SPDX-License-Identifier: GPL-2.0
//! `--publish`: keeps the manual's data file, and the plot and the table that are made from it.

mod data;
mod lines;
mod ratios;

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use anyhow::{Context, Result};

use self::data::Data;
use crate::store::{replace, Run};
use crate::variant::Variant;

const DATA: &str = "benchmarks.json";
const PAGE: &str = "benchmarks.md";
const PLOT: &str = "plots/ratios.svg";
const OPENING: &str = "<!-- figures -->";
const CLOSING: &str = "<!-- /figures -->";

/// Merges `runs` into the manual in `directory`. Writes nothing unless all three files can be made.
pub fn publish(directory: &Path, catalogue: &[Variant], runs: &[Run]) -> Result<()> {
    let path = directory.join(DATA);
    let mut data = match fs::read_to_string(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(Data::default()),
        Err(error) => Err(error.into()),
        Ok(text) => Data::parse(&text),
    }
    .with_context(|| format!("cannot read {}", path.display()))?;
    let merged = data.merge(catalogue, runs)?;
    for (name, content) in files(directory, catalogue, &data)? {
        replace(&directory.join(name), &content)?;
    }
    println!(
        "Runs merged: {merged}. Wrote {DATA}, {PAGE} and {PLOT} in {}.",
        directory.display()
    );
    Ok(())
}

/// Each file's name, and what it has to hold for `data`.
fn files(
    directory: &Path,
    catalogue: &[Variant],
    data: &Data,
) -> Result<[(&'static str, String); 3]> {
    let path = directory.join(PAGE);
    let page =
        fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.display()))?;
    let (before, after) = page
        .split_once(OPENING)
        .and_then(|(before, rest)| Some((before, rest.split_once(CLOSING)?.1)))
        .with_context(|| format!("{} needs {OPENING} and then {CLOSING}", path.display()))?;
    let results = data.results();
    let table = lines::table(&results, catalogue);
    Ok([
        (DATA, data.text()?),
        (
            PAGE,
            format!("{before}{OPENING}\n\n{table}\n{CLOSING}{after}"),
        ),
        (PLOT, ratios::plot(&results, catalogue).svg()?),
    ])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::catalogue;

    #[test]
    fn the_manual_is_what_its_data_gives() {
        const REMEDY: &str = "run make bench BENCH=--publish";
        let directory = Path::new("../../Documentation");
        let read = |name| fs::read_to_string(directory.join(name)).expect(REMEDY);
        let catalogue = catalogue::all();
        let mut data = Data::parse(&read(DATA)).unwrap();
        data.merge(&catalogue, &[]).unwrap();
        for (name, content) in files(directory, &catalogue, &data).unwrap() {
            assert!(read(name) == content, "{name} is out of date; {REMEDY}");
        }
    }
}
