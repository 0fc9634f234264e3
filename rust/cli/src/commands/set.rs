// SPDX-License-Identifier: GPL-2.0
//! `wbpace set`.

use std::path::PathBuf;

use anyhow::Result;

use crate::control::knobs::{policy, Request};
use crate::control::{module, transaction};
use crate::settings::{note_by_hand, Key};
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
    let keys: Vec<_> = devices
        .iter()
        .map(|it| Key::of_bdi(host, &it.bdi))
        .collect();
    note_by_hand(host, &keys, knobs);
    for device in &devices {
        say(&format!("{}: {knobs}", device.title()))?;
        for caution in policy::cautions(host, device, knobs, None) {
            warn(&caution);
        }
    }
    Ok(())
}
