// SPDX-License-Identifier: GPL-2.0
//! `wbpace apply`.

use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::control::rules::Rules;
use crate::control::{module, transaction};
use crate::settings::{self, Plan, Source, DEFAULT_PATH};
use crate::system::Host;
use crate::text::say;

#[derive(clap::Args)]
pub struct Args {
    /// Only this device, named as for set
    target: Option<PathBuf>,
    /// The settings file [default: /etc/wbpace.toml]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Check the file and show what applies where, but change nothing
    #[arg(long)]
    dry_run: bool,
    /// Keep running, and apply each rule whenever a match appears
    #[arg(long, conflicts_with_all = ["dry_run", "target"])]
    watch: bool,
}

pub fn run(host: &Host, args: &Args) -> Result<()> {
    let source = Source {
        path: args
            .config
            .clone()
            .unwrap_or_else(|| host.path(DEFAULT_PATH)),
        optional: args.config.is_none(),
    };
    if args.watch {
        return settings::watch(host, &source);
    }
    let settings = source.read()?;
    if !args.dry_run {
        module::require(host)?;
        host.require_root("apply settings")?;
    }
    let plan = Plan::make(host, &settings, args.target.as_deref())?;
    let result = if args.dry_run {
        plan.items.iter().try_for_each(|item| item.check(host))
    } else {
        commit(host, &plan)
    };
    result.with_context(|| source.path.display().to_string())?;

    for item in &plan.items {
        say(&item.describe())?;
        item.caution(host);
    }
    for line in &plan.idle {
        say(&format!("the rule at line {line} matches nothing now"))?;
    }
    match &args.target {
        _ if !plan.items.is_empty() || !plan.idle.is_empty() => Ok(()),
        Some(target) => say(&format!("no rule matches {}", target.display())),
        None => say(&format!("there are no rules in {}", source.path.display())),
    }
}

fn commit(host: &Host, plan: &Plan) -> Result<()> {
    let rules = Rules::read(host)?;
    let mut steps = Vec::new();
    for item in &plan.items {
        steps.extend(item.steps(host, &rules)?);
    }
    transaction::commit(&steps)
}
