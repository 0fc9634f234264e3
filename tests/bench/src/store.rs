// SPDX-License-Identifier: GPL-2.0
//! The output directory. Each run has a directory of its own there, which only its re-run replaces.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{self, Path, PathBuf};
use std::{fs, process};

use anyhow::{ensure, Context, Result};
use serde::{Deserialize, Serialize};

use crate::config::{Conditions, Config};

const RECORD: &str = "run.json";

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Run {
    pub variant: String,
    pub config: Config,
    pub conditions: Conditions,
    /// The guest's memory, where its variant departs from the conditions.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub own_memory_mib: Option<u32>,
    /// The script, if a search has drawn it: another seed gives the same name to another.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub drawn: Option<String>,
    pub finished_unix_s: u64,
    /// How long the host took.
    pub host_s: u64,
    /// Why the figures do not count.
    pub failure: Option<String>,
    pub figures: BTreeMap<String, f64>,
}

pub struct Store {
    root: PathBuf,
    conditions: Conditions,
}

impl Store {
    /// Refuses a directory with runs that cannot be compared with those to come.
    pub fn open(root: &Path, conditions: Conditions) -> Result<Self> {
        let store = Self {
            root: path::absolute(root)?,
            conditions,
        };
        fs::create_dir_all(store.root.join("runs"))
            .with_context(|| format!("cannot create {}", root.display()))?;
        store.load()?;
        Ok(store)
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn directory(&self, variant: &str, config: Config) -> PathBuf {
        self.root.join(format!("runs/{variant}.{config}"))
    }

    pub fn save(&self, run: &Run) -> Result<()> {
        let path = self.directory(&run.variant, run.config).join(RECORD);
        replace(&path, &serde_json::to_string_pretty(run)?)
    }

    pub fn write(&self, name: &str, content: &str) -> Result<()> {
        replace(&self.root.join(name), content)
    }

    pub fn load(&self) -> Result<Results> {
        let mut runs = Vec::new();
        for entry in fs::read_dir(self.root.join("runs"))? {
            let path = entry?.path().join(RECORD);
            let unreadable = || format!("cannot read {}", path.display());
            let run: Run = match fs::read(&path) {
                // The run is under way, or was interrupted.
                Err(error) if error.kind() == ErrorKind::NotFound => continue,
                text => serde_json::from_slice(&text.with_context(unreadable)?)
                    .with_context(unreadable)?,
            };
            ensure!(
                run.conditions == self.conditions,
                "{} holds runs with {}; give another --out",
                self.root.display(),
                run.conditions
            );
            runs.push(run);
        }
        runs.sort_by_key(|run| (run.variant.clone(), run.config as u8));
        Ok(Results {
            conditions: self.conditions,
            runs,
        })
    }
}

/// Nobody sees half a file, not even a second benchmark in the same directory.
pub fn replace(path: &Path, content: &str) -> Result<()> {
    let draft = path.with_extension(format!("{}.new", process::id()));
    path.parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| fs::write(&draft, content))
        .and_then(|()| fs::rename(&draft, path))
        .with_context(|| format!("cannot write {}", path.display()))
}

pub struct Results {
    pub conditions: Conditions,
    pub runs: Vec<Run>,
}

impl Results {
    pub fn run(&self, variant: &str, config: Config) -> Option<&Run> {
        self.runs
            .iter()
            .find(|run| run.variant == variant && run.config == config)
    }

    pub fn succeeded(&self, variant: &str, config: Config) -> bool {
        self.run(variant, config)
            .is_some_and(|run| run.failure.is_none())
    }

    /// `None` also if the run failed after it printed the figure.
    pub fn value(&self, variant: &str, config: Config, key: &str) -> Option<f64> {
        let run = self.run(variant, config).filter(|r| r.failure.is_none())?;
        run.figures.get(key).copied()
    }
}
