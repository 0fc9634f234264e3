// SPDX-License-Identifier: GPL-2.0
//! `wbpace apply`.

use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::control::module;
use crate::settings::{self, enact, Plan, Reach, Source, DEFAULT_PATH};
use crate::system::Host;
use crate::text::{say, warn};

#[derive(clap::Args)]
pub struct Args {
    /// Only this device, named as for set
    target: Option<PathBuf>,
    /// The settings file, which FILE.d/*.toml add to [default: /etc/wbpace.toml]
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
    let reach = args
        .target
        .as_deref()
        .map_or(Reach::Explained, Reach::Target);
    let mut plan = Plan::make(host, &settings, reach)?;
    let possible = plan.failures.drain(..).next().map_or(Ok(()), Err);
    let enact = if args.dry_run {
        enact::preview
    } else {
        enact::all
    };
    let mut lines = possible
        .and_then(|()| enact(host, &source, &mut plan))
        .with_context(|| source.path.display().to_string())?;

    lines.extend(plan.idle_lines());
    if lines.is_empty() {
        lines.push(match &args.target {
            Some(target) => format!("no rule matches {}", target.display()),
            None => format!("there are no rules in {}", source.path.display()),
        });
    }
    lines.iter().try_for_each(|line| say(line))?;
    plan.cautions(host).iter().for_each(|caution| warn(caution));
    Ok(())
}
