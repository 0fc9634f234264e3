// SPDX-License-Identifier: GPL-2.0
//! The rule that every file is in a layer, and uses none above its own.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::Result;

use crate::resolve::Dependency;

pub struct Layers<'a> {
    pub directory: &'a Path,
    /// Lowest first. `name` stands for the folder `name` and the file `name.rs`.
    pub names: &'a [String],
}

impl Layers<'_> {
    fn rank(&self, path: &Path) -> Option<usize> {
        let top = path.strip_prefix(self.directory).ok()?.iter().next()?;
        let top = top.to_str()?;
        let is_it = |name: &String| top == name || top.strip_suffix(".rs") == Some(name);
        self.names.iter().position(is_it)
    }

    /// The folders and Rust files without a layer, and the layers without either.
    pub fn strays(&self) -> Result<Vec<String>> {
        let mut faults = Vec::new();
        let mut empty: BTreeSet<_> = self.names.iter().collect();
        for entry in fs::read_dir(self.directory)? {
            let path = entry?.path();
            if let Some(rank) = self.rank(&path) {
                empty.remove(&self.names[rank]);
            } else if path.is_dir() || path.extension().is_some_and(|end| end == "rs") {
                let (path, names) = (path.display(), self.names.join(", "));
                faults.push(format!("{path}: belongs to none of the layers {names}"));
            }
        }
        faults.sort();
        let directory = self.directory.display();
        faults.extend((empty.iter()).map(|name| format!("{directory}: has no layer `{name}`")));
        Ok(faults)
    }

    /// For each pair of files, the first line that points up.
    pub fn upward(&self, dependencies: &[Dependency]) -> Vec<String> {
        let mut seen = BTreeSet::new();
        let fault = |found: &Dependency| {
            let (own, used) = (self.rank(found.from)?, self.rank(found.to)?);
            (used > own && seen.insert((found.from.to_owned(), found.to.to_owned()))).then(|| {
                format!(
                    "{}:{}: `{}` points up from layer `{}` to layer `{}` ({})",
                    found.from.display(),
                    found.line,
                    found.name,
                    self.names[own],
                    self.names[used],
                    found.to.display()
                )
            })
        };
        dependencies.iter().filter_map(fault).collect()
    }
}
