// SPDX-License-Identifier: GPL-2.0
//! Fills the table of rules.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::put::errno_name;

/// Makes cgroups with a rule each until one is refused; prints ACCEPTED and the errno's name or "ok"
#[derive(clap::Args)]
pub struct FillRules {
    /// The module's file of rules
    rules: PathBuf,
    /// The cgroup to make them in
    parent: PathBuf,
    /// Give up after this many
    most: u32,
}

impl FillRules {
    pub fn run(&self) -> Result<()> {
        let mut rules = File::options()
            .write(true)
            .open(&self.rules)
            .with_context(|| format!("cannot open {}", self.rules.display()))?;
        for accepted in 0..self.most {
            let cgroup = self.parent.join(accepted.to_string());
            fs::create_dir(&cgroup).with_context(|| format!("cannot make {}", cgroup.display()))?;
            let line = format!("cgroup {} rate=1048576\n", cgroup.metadata()?.ino());
            if let Err(error) = rules.write_all(line.as_bytes()) {
                println!("{accepted} {}", errno_name(&error));
                return Ok(());
            }
        }
        println!("{} ok", self.most);
        Ok(())
    }
}
