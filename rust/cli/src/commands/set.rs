// SPDX-License-Identifier: GPL-2.0
//! `wbpace set`.

use std::path::PathBuf;

use anyhow::Result;

use crate::control::knobs::{policy, Request};
use crate::control::{module, transaction};
use crate::system::topology::Topology;
use crate::system::{target, Host};
use crate::text::{say, warn};

#[derive(clap::Args)]
#[command(override_usage = "wbpace set <TARGET> <OPTIONS>")]
pub struct Args {
    #[arg(help = target::HELP)]
    target: PathBuf,
    #[command(flatten)]
    request: Request,
}

pub fn run(host: &Host, args: &Args) -> Result<()> {
    let knobs = args.request.check()?;
    module::require(host)?;
    host.require_root("change a device's settings")?;
    let devices = target::resolve(&Topology::read(host)?, &args.target)?;
    let mut steps = Vec::new();
    for device in &devices {
        steps.extend(knobs.steps(host, device)?);
    }
    transaction::commit(&steps)?;
    for device in &devices {
        say(&format!("{}: {knobs}", device.title()))?;
        if let Some(caution) = policy::tripped(host, device) {
            warn(&caution);
        }
    }
    Ok(())
}
