// SPDX-License-Identifier: GPL-2.0
//! `wbpace rearm`.

use std::path::PathBuf;

use anyhow::{ensure, Result};

use crate::control::figures::{is_gone, module_dir, Figures};
use crate::control::module;
use crate::control::watchdog::Watchdog;
use crate::system::topology::{Device, Topology};
use crate::system::{target, Host};
use crate::text::{self, say};

#[derive(clap::Args)]
pub struct Args {
    #[arg(
        value_name = "DEVICE",
        help = format!("{}; with none, every tripped device", target::HELP)
    )]
    targets: Vec<PathBuf>,
}

pub fn run(host: &Host, args: &Args) -> Result<()> {
    module::require(host)?;
    host.require_root("rearm the watchdog")?;
    let devices = chosen(host, &args.targets)?;
    if devices.is_empty() {
        return say("no device's watchdog is tripped; nothing was changed");
    }
    // Rearming cannot be undone, so one device that refuses does not keep the others waiting.
    let mut refused = Vec::new();
    for device in &devices {
        let title = device.title();
        match rearm(host, device) {
            Ok(outcome) => say(&format!("{title}: {outcome}"))?,
            Err(error) if is_gone(&error) => say(&format!("{title}: the device has gone"))?,
            Err(error) => {
                text::warn(&error);
                refused.push(title);
            }
        }
    }
    ensure!(refused.is_empty(), "not rearmed: {}", refused.join(", "));
    Ok(())
}

/// Each device that `targets` name, once, or without any the tripped ones.
fn chosen(host: &Host, targets: &[PathBuf]) -> Result<Vec<Device>> {
    let topology = Topology::read(host)?;
    let mut devices = topology.devices();
    if targets.is_empty() {
        let all = Figures::of_each(host, devices)?.into_iter();
        let tripped = all.filter(|(_, figures)| figures.watchdog.is_tripped());
        return Ok(tripped.map(|(device, _)| device).collect());
    }
    let mut named = Vec::new();
    for path in targets {
        named.extend(target::resolve(&topology, path)?);
    }
    devices.retain(|device| named.iter().any(|other| other.bdi == device.bdi));
    Ok(devices)
}

/// Rearms a device if it is tripped, and tells what holds now.
fn rearm(host: &Host, device: &Device) -> Result<String> {
    if !Figures::read(host, &device.bdi)?.watchdog.is_tripped() {
        return Ok("the watchdog is not tripped; nothing was changed".to_owned());
    }
    Watchdog::rearm(&module_dir(host, &device.bdi))?;
    let now = Figures::read(host, &device.bdi)?;
    Ok(if now.is_stock() {
        "rearmed, but its policy is kernel, so the stock code still decides".to_owned()
    } else {
        format!("rearmed, and back under policy {}", now.policy)
    })
}
