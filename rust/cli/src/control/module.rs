// SPDX-License-Identifier: GPL-2.0
//! The loaded module and its parameters.

use std::fmt;
use std::path::PathBuf;

use anyhow::{ensure, Result};

use super::transaction::{Step, Write};
use super::values::{news, Backlog, Policy};
use crate::system::{read_number, read_text, Host};

pub fn dir(host: &Host) -> PathBuf {
    host.path("/sys/module/wbpace")
}

pub fn is_loaded(host: &Host) -> bool {
    dir(host).exists()
}

pub fn require(host: &Host) -> Result<()> {
    ensure!(
        is_loaded(host),
        "the wbpace module is not loaded; run `wbpace load`"
    );
    Ok(())
}

pub fn policy(host: &Host) -> Result<String> {
    read_text(dir(host).join("parameters/policy"))
}

pub fn backlog(host: &Host) -> Result<Backlog> {
    read_number(dir(host).join("parameters/backlog_ms")).map(Backlog)
}

/// The settings of all devices that have none of their own.
#[derive(Clone, Copy, Debug, Default, PartialEq, clap::Args)]
pub struct Parameters {
    /// The policy of devices that have none of their own
    #[arg(long, ignore_case = true)]
    pub policy: Option<Policy>,
    /// How long a device may need to write its backlog, or off
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    pub backlog: Option<Backlog>,
}

impl Parameters {
    /// The parameters that are set, as the kernel spells them.
    pub fn pairs(&self) -> impl Iterator<Item = (&'static str, String)> {
        let policy = self.policy.map(|policy| ("policy", policy.to_string()));
        policy.into_iter().chain(
            self.backlog
                .map(|Backlog(ms)| ("backlog_ms", ms.to_string())),
        )
    }

    /// These parameters, without those that `done` has too.
    pub fn without(self, done: Self) -> Self {
        Self {
            policy: news(self.policy, done.policy),
            backlog: news(self.backlog, done.backlog),
        }
    }

    pub fn steps(&self, host: &Host) -> Result<Vec<Step>> {
        let step = |(name, value): (&str, String)| {
            let path = dir(host).join("parameters").join(name);
            Ok(Step {
                action: format!("set the module's {name} to {value}"),
                undo: Write::value(path.clone(), read_text(&path)?),
                write: Write::value(path, value),
                explain: |_| None,
            })
        };
        self.pairs().map(step).collect()
    }
}

impl fmt::Display for Parameters {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let parts = [
            self.policy.map(|policy| format!("policy {policy}")),
            self.backlog.map(|backlog| format!("backlog {backlog}")),
        ];
        f.write_str(&parts.into_iter().flatten().collect::<Vec<_>>().join(", "))
    }
}
