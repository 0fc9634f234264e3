// SPDX-License-Identifier: GPL-2.0
//! `wbpace metrics`: figures for Prometheus.

mod cache;
mod cgroups;
mod devices;
mod output;
mod page;
mod waits;

use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::control::figures::Figures;
use crate::control::livepatch::State;
use crate::control::{hook, module};
use crate::system::topology::Topology;
use crate::system::Host;
use crate::text;
use page::Page;

#[derive(clap::Args)]
pub struct Args {
    /// Replace this file in one step, readable by all, as node_exporter's textfile collector needs
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(host: &Host, args: &Args) -> Result<()> {
    let page = collect(host)?;
    match &args.output {
        None => text::print(page.text()),
        Some(path) => output::replace(path, page.text())
            .with_context(|| format!("cannot write {}", path.display())),
    }
}

fn collect(host: &Host) -> Result<Page> {
    let mut page = Page::default();
    let loaded = module::is_usable(host)?;
    let active = loaded && hook::state(host) == State::Active;
    page.family("active", "Whether wbpace throttles every task.")
        .sample(&[], u8::from(active));
    cache::add(&mut page, host);
    let mut present = Topology::read(host)?.devices();
    present.retain(|device| !device.is_vacant());
    if !loaded {
        devices::add_stock(&mut page, &Figures::of_each_stock(host, present));
        return Ok(page);
    }
    let help = "Trips of the watchdog on all devices, also removed ones.";
    (page.family("watchdog_trips_total", help)).sample(&[], module::watchdog_trips(host)?);
    devices::add(&mut page, &Figures::of_each(host, present.clone())?);
    waits::add(&mut page, host, &present);
    // Only root sees the rules, and the devices' figures are worth having without them.
    if host.require_root("see limits").is_ok() {
        if let Err(error) = cgroups::add(&mut page, host, &present) {
            text::warn(&error.context("the cgroups' figures are left out"));
        }
    }
    Ok(page)
}
