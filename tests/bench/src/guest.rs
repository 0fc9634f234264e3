// SPDX-License-Identifier: GPL-2.0
//! Runs one variant under one configuration in a guest.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Instant, SystemTime};

use anyhow::{Context, Result};

use crate::config::{Conditions, Config};
use crate::store::Run;
use crate::variant::Variant;

/// The script's standard output and error, within a run's directory.
pub const OUTPUT: &str = "output.txt";
/// What the script left in the guest's `/out`, within a run's directory.
pub const OBSERVED: &str = "out";

pub struct Guest {
    /// `scripts/vm`.
    pub launcher: PathBuf,
    pub conditions: Conditions,
    pub timeout_s: u32,
    /// Each variant has its own memory size, if it names one.
    pub allows_own_memory: bool,
    pub traced: bool,
}

impl Guest {
    fn own_memory_mib(&self, variant: &Variant) -> Option<u32> {
        let usual = self.conditions.memory_mib;
        variant
            .memory_mib
            .filter(|mib| self.allows_own_memory && *mib != usual)
    }

    /// Whether an earlier `run` of this variant can be compared with one that starts now.
    pub fn would_match(&self, variant: &Variant, run: &Run) -> bool {
        run.own_memory_mib == self.own_memory_mib(variant)
            && run.drawn.as_deref() == variant.source.drawn()
    }

    /// Whatever goes wrong is part of the result. `directory` is absolute, and is emptied first.
    pub fn run(&self, variant: &Variant, config: Config, directory: &Path) -> Run {
        let start = Instant::now();
        let (figures, failure) = match self.launch(variant, config, directory) {
            Ok((status, output)) => judge(variant, status, &output),
            Err(error) => (BTreeMap::new(), Some(format!("{error:#}"))),
        };
        Run {
            variant: variant.name.clone(),
            config,
            conditions: self.conditions,
            own_memory_mib: self.own_memory_mib(variant),
            drawn: variant.source.drawn().map(String::from),
            finished_unix_s: SystemTime::UNIX_EPOCH.elapsed().map_or(0, |t| t.as_secs()),
            host_s: start.elapsed().as_secs(),
            failure,
            figures,
        }
    }

    fn launch(
        &self,
        variant: &Variant,
        config: Config,
        directory: &Path,
    ) -> Result<(ExitStatus, String)> {
        if directory.exists() {
            fs::remove_dir_all(directory).context("cannot remove the earlier run")?;
        }
        fs::create_dir_all(directory).context("cannot create the run's directory")?;
        let script = directory.join("script.sh");
        fs::write(
            &script,
            variant.script(config, self.conditions, self.traced),
        )?;
        let memory_mib = self
            .own_memory_mib(variant)
            .unwrap_or(self.conditions.memory_mib);
        let output = File::create(directory.join(OUTPUT))?;
        let status = Command::new(&self.launcher)
            .env("SCRIPT", script)
            .env("POLICY", config.policy())
            .env("CLOCK", "virtual")
            .env("CPUS", variant.cpus.to_string())
            .env("MEM", format!("{memory_mib}M"))
            .env("TIMEOUT", self.timeout_s.to_string())
            .env("OUT", directory.join(OBSERVED))
            .env_remove("DISKS")
            .env_remove("WORKLOADS")
            .envs(variant.needs_archive.then_some(("WORKLOADS", "1")))
            .env_remove("POSTGRES")
            .envs(variant.needs_postgres.then_some(("POSTGRES", "1")))
            .stdin(Stdio::null())
            .stderr(output.try_clone()?)
            .stdout(output)
            .status()
            .with_context(|| format!("cannot run {}", self.launcher.display()))?;
        let output = fs::read(directory.join(OUTPUT))?;
        Ok((status, String::from_utf8_lossy(&output).into_owned()))
    }
}

fn judge(
    variant: &Variant,
    status: ExitStatus,
    output: &str,
) -> (BTreeMap<String, f64>, Option<String>) {
    let figures: BTreeMap<_, _> = output.lines().filter_map(result_line).collect();
    let mut keys = variant.figures.iter().map(|figure| figure.key);
    let failure = if status.success() {
        let missing = keys.find(|key| !figures.contains_key(*key));
        missing.map(|key| format!("the scenario printed no number for {key}"))
    } else {
        Some(format!("the guest ended with {status}"))
    };
    (figures, failure)
}

fn result_line(line: &str) -> Option<(String, f64)> {
    let (key, value) = line.strip_prefix("RESULT ")?.split_once(' ')?;
    let value = value.trim().parse().ok().filter(|v: &f64| v.is_finite())?;
    Some((key.to_owned(), value))
}
