// SPDX-License-Identifier: GPL-2.0
//! The loaded module and its parameters.

use std::fmt;
use std::path::PathBuf;

use anyhow::{ensure, Result};
use serde::Serialize;

use super::transaction::{Step, Write};
use super::values::{names_or_default, news, Backlog, Override, Policy, Scope};
use super::watchdog::count_trips;
use crate::system::{read_number, read_text, Host};

pub fn dir(host: &Host) -> PathBuf {
    host.path("/sys/module/wbpace")
}

pub fn is_loaded(host: &Host) -> bool {
    dir(host).exists()
}

/// Fails unless the module is loaded, and is of the same release as this tool.
pub fn require(host: &Host) -> Result<()> {
    const OURS: &str = env!("CARGO_PKG_VERSION");
    let version = read_text(dir(host).join("version")).ok();
    // The kernel adds `version` before `initstate`, so a module that is just coming is not taken for an old one.
    ensure!(
        version.is_some() || dir(host).join("initstate").exists(),
        "the wbpace module is not loaded; run `wbpace load`"
    );
    ensure!(
        version.as_deref() == Some(OURS),
        "the loaded module is of {}, and this tool of release {OURS}; install the same release of both, and then \
         run `systemctl restart wbpace`, or `wbpace unload` and `wbpace load`, or reboot",
        version.map_or("an earlier release".into(), |it| format!("release {it}"))
    );
    Ok(())
}

/// Whether the module is loaded. One of another release is an error.
pub fn is_usable(host: &Host) -> Result<bool> {
    match require(host) {
        Err(_) if !dir(host).join("initstate").exists() => Ok(false),
        result => result.map(|()| true),
    }
}

/// What is said in place of the devices' figures, where neither the module nor debugfs has them.
pub const NO_DEVICES: &str =
    "without the module, only root can see each device, and debugfs has to be mounted";

pub fn policy(host: &Host) -> Result<String> {
    read_text(dir(host).join("parameters/policy"))
}

pub fn backlog(host: &Host) -> Result<Backlog> {
    read_number(dir(host).join("parameters/backlog_ms")).map(Backlog)
}

pub fn scope(host: &Host) -> Result<String> {
    read_text(dir(host).join("parameters/backlog_scope"))
}

/// The watchdog's trips on all devices since loading.
pub fn watchdog_trips(host: &Host) -> Result<u64> {
    read_number(dir(host).join("parameters/watchdog_count"))
}

/// The parameters as they read now.
#[derive(Serialize)]
pub struct InForce {
    policy: String,
    backlog_ms: u64,
    backlog_scope: String,
    backlog_origin: String,
    watchdog_count: u64,
}

impl InForce {
    pub fn read(host: &Host) -> Result<Self> {
        Ok(Self {
            policy: policy(host)?,
            backlog_ms: backlog(host)?.0,
            backlog_scope: scope(host)?,
            backlog_origin: read_text(dir(host).join("parameters/backlog_origin"))?,
            watchdog_count: watchdog_trips(host)?,
        })
    }

    fn backlog_is_unset(&self) -> bool {
        self.backlog_origin == "default"
    }

    /// Whom the time bound holds back.
    fn held(&self) -> &str {
        match self.backlog_scope.as_str() {
            "auto" if self.backlog_is_unset() => "streams that others pay for",
            "auto" | "all" => "all writers",
            other => other,
        }
    }
}

impl fmt::Display for InForce {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let backlog = Backlog(self.backlog_ms);
        write!(f, "policy {}, backlog {backlog}", self.policy)?;
        if backlog != Backlog(0) {
            write!(f, " for {}", self.held())?;
        }
        match self.watchdog_count {
            trips @ 1.. => write!(f, "; {}", count_trips(trips)),
            _ => Ok(()),
        }
    }
}

/// The settings of all devices that have none of their own.
#[derive(Clone, Copy, Debug, Default, PartialEq, clap::Args)]
pub struct Parameters {
    /// The policy of devices that have none of their own
    #[arg(long, ignore_case = true)]
    pub policy: Option<Policy>,
    /// How long a device may need to write its backlog, or off, or default
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    pub backlog: Option<Override<Backlog>>,
    /// Whom the backlog's bound holds back; auto is all where a backlog is set, else streams that others pay for
    #[arg(long, ignore_case = true, value_parser = names_or_default::<Scope>())]
    pub scope: Option<Override<Scope>>,
}

impl Parameters {
    /// The parameters that are set, as the kernel spells them. The scope precedes the backlog, so
    /// that a backlog for streams does not bind other writers in between.
    pub fn pairs(&self) -> impl Iterator<Item = (&'static str, String)> {
        let scope = self.scope.map(|scope| match scope {
            Override::Default => Scope::Auto,
            Override::Own(scope) => scope,
        });
        let backlog = self.backlog.map(|backlog| backlog.map(|Backlog(ms)| ms));
        [
            self.policy.map(|policy| ("policy", policy.to_string())),
            scope.map(|scope| ("backlog_scope", scope.to_string())),
            backlog.map(|ms| ("backlog_ms", ms.to_string())),
        ]
        .into_iter()
        .flatten()
    }

    /// These parameters, without those that `done` has too.
    pub fn without(self, done: Self) -> Self {
        Self {
            policy: news(self.policy, done.policy),
            backlog: news(self.backlog, done.backlog),
            scope: news(self.scope, done.scope),
        }
    }

    pub fn steps(&self, host: &Host) -> Result<Vec<Step>> {
        let unset = InForce::read(host)?.backlog_is_unset();
        let step = |(name, value): (&str, String)| {
            let path = dir(host).join("parameters").join(name);
            let before = match name {
                // It reads as a number, but writing that number would bind every writer.
                "backlog_ms" if unset => "default".to_owned(),
                _ => read_text(&path)?,
            };
            Ok(Step {
                action: format!("set the module's {name} to {value}"),
                undo: Write::value(path.clone(), before),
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
            self.scope.map(|scope| format!("scope {scope}")),
        ];
        f.write_str(&parts.into_iter().flatten().collect::<Vec<_>>().join(", "))
    }
}
