// SPDX-License-Identifier: GPL-2.0
//! A script with its settings: one entry of the catalogue.

use crate::config::{Conditions, Config};
use crate::figure::Figure;

/// The memory for which the workloads' targets are stated.
const WORKLOAD_MEMORY_MIB: u32 = 3072;

#[derive(Debug, Clone)]
pub enum Source {
    /// A file in `tests/scenarios`, without `.sh`. Its disks are `null_blk` devices.
    Scenario(&'static str),
    /// A file in `tests/workloads`, without `.sh`. Its disk is a model disk.
    Workload(&'static str),
    /// The text of a workload that a search has drawn.
    Drawn(String),
}

impl Source {
    pub fn file(&self) -> Option<&'static str> {
        match self {
            Self::Scenario(file) | Self::Workload(file) => Some(file),
            Self::Drawn(_) => None,
        }
    }

    pub fn drawn(&self) -> Option<&str> {
        match self {
            Self::Drawn(script) => Some(script),
            _ => None,
        }
    }
}

#[derive(Debug, Clone)]
pub struct Variant {
    pub name: String,
    pub source: Source,
    /// Those on which it runs when none are named.
    pub configs: &'static [Config],
    pub figures: Vec<Figure>,
    /// The guest's memory unless `--mem` is given, where it is not the usual.
    pub memory_mib: Option<u32>,
    pub cpus: u32,
    /// It unpacks `/headers.tar`, which a guest gets only on request.
    pub needs_archive: bool,
    /// It starts PostgreSQL, likewise.
    pub needs_postgres: bool,
    /// Shell commands that run before the script.
    setup: Vec<String>,
    observed: bool,
    counts_kills: bool,
}

impl Variant {
    pub fn new(scenario: &'static str, figures: impl Into<Vec<Figure>>) -> Self {
        Self {
            name: scenario.to_owned(),
            source: Source::Scenario(scenario),
            configs: Config::USUAL,
            figures: figures.into(),
            memory_mib: None,
            cpus: 1,
            needs_archive: false,
            needs_postgres: false,
            setup: Vec::new(),
            observed: true,
            counts_kills: false,
        }
    }

    pub fn workload(file: &'static str, figures: impl Into<Vec<Figure>>) -> Self {
        let variant = Self {
            source: Source::Workload(file),
            ..Self::new(file, figures)
        };
        variant
            .only(Config::SIDES)
            .memory(WORKLOAD_MEMORY_MIB)
            .unobserved()
    }

    pub fn drawn(name: String, script: String, figures: Vec<Figure>) -> Self {
        Self {
            name,
            source: Source::Drawn(script),
            ..Self::workload("", figures)
        }
    }

    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.name = name.into();
        self
    }

    pub fn setup(mut self, command: impl Into<String>) -> Self {
        self.setup.push(command.into());
        self
    }

    pub fn only(mut self, configs: &'static [Config]) -> Self {
        self.configs = configs;
        self
    }

    pub fn memory(mut self, mib: u32) -> Self {
        self.memory_mib = Some(mib);
        self
    }

    pub fn cpus(mut self, count: u32) -> Self {
        self.cpus = count;
        self
    }

    pub fn with_archive(mut self) -> Self {
        self.needs_archive = true;
        self
    }

    pub fn with_postgres(mut self) -> Self {
        self.needs_postgres = true;
        self
    }

    /// Also runs a workload on the stock kernel with `strict_limit`, and a `max_bytes` of `mib`.
    pub fn tuned_to(self, mib: u32) -> Self {
        self.setup(format!("TUNED_MIB={mib}")).only(&[
            Config::Stock,
            Config::Tuned,
            Config::Adaptive,
        ])
    }

    /// Takes no data for plots, because that would add to the CPU time that is measured.
    pub fn unobserved(mut self) -> Self {
        self.observed = false;
        self
    }

    /// A process that is killed for lack of memory is one of its figures, and no failure.
    pub fn counting_kills(mut self) -> Self {
        self.counts_kills = true;
        self
    }

    pub fn has_model_disk(&self) -> bool {
        !matches!(self.source, Source::Scenario(_))
    }

    /// Any policy can be asked for on a model disk, but `tuned` only after [`Self::tuned_to`].
    pub fn can_run_on(&self, config: Config) -> bool {
        self.configs.contains(&config) || (self.has_model_disk() && config != Config::Tuned)
    }

    /// `steady-10` answers to that name and to `steady`; `xfs-fsync` also to `xfs` and `fs-fsync`;
    /// `copy-vfat` also to `workloads`. Only `scatter` itself answers to `=scatter`.
    pub fn answers_to(&self, word: &str) -> bool {
        if let Some(name) = word.strip_prefix('=') {
            return name == self.name;
        }
        let rest = self.name.strip_prefix(word);
        self.source.file() == Some(word)
            || (word == "workloads" && self.has_model_disk())
            || rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
    }

    /// What the guest runs. If it is `traced` and has the module, it leaves `/out/trace`.
    pub fn script(&self, config: Config, conditions: Conditions, traced: bool) -> String {
        let support = |file| format!(". /tests/scenarios/support/{file}.sh");
        let mut lines = vec![format!("SPEED_PERMILLE={}", conditions.speed_permille)];
        lines.extend(config.setup().map(String::from));
        lines.extend(self.setup.iter().cloned());
        lines.push(". /lib/scenario.sh".into());
        if traced && config.has_module() {
            lines.push(support("trace"));
        }
        let workload_library = || ". /tests/workloads/lib.sh".to_owned();
        let (library, body) = match &self.source {
            Source::Scenario(file) => (support("speed"), format!(". /tests/scenarios/{file}.sh")),
            Source::Workload(file) => (workload_library(), format!(". /tests/workloads/{file}.sh")),
            Source::Drawn(script) => (workload_library(), script.clone()),
        };
        lines.push(library);
        if self.observed {
            lines.push(support("observe"));
            lines.extend(["start_observing".into(), body, "stop_observing".into()]);
        } else {
            lines.push(body);
        }
        if !self.counts_kills {
            lines.push(support("survived"));
        }
        lines.join("\n") + "\n"
    }
}
