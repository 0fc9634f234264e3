// SPDX-License-Identifier: GPL-2.0
//! `wbpace status`.

use std::path::PathBuf;

use anyhow::Result;
use serde::Serialize;

use crate::control::figures::{is_gone, Figures};
use crate::control::knobs::Stock;
use crate::control::livepatch::{self, State};
use crate::control::module::{self, InForce};
use crate::system::topology::{Device, Topology};
use crate::system::{target, Host};
use crate::text::Align::{Left, Right};
use crate::text::{self, or_dash};
use crate::units::{Size, Time};

/// The table names this many mount points of a device, and counts the rest.
const MAX_MOUNTS: usize = 3;

#[derive(clap::Args)]
pub struct Args {
    #[arg(help = target::HELP)]
    target: Option<PathBuf>,
    /// Print JSON, with every figure and setting
    #[arg(long)]
    json: bool,
    /// Include devices without a medium, such as spare loop devices
    #[arg(long)]
    all: bool,
}

#[derive(Serialize)]
struct Status {
    state: State,
    #[serde(flatten)]
    parameters: InForce,
    devices: Vec<Entry>,
}

#[derive(Serialize)]
struct Entry {
    name: String,
    bdi: String,
    mounts: Vec<String>,
    #[serde(flatten)]
    figures: Figures,
    backlog_seconds: Option<f64>,
    #[serde(flatten)]
    stock: Stock,
}

impl Entry {
    fn new(device: Device, figures: Figures, stock: Stock) -> Self {
        Self {
            mounts: device.mount_points(),
            name: device.name,
            bdi: device.bdi,
            backlog_seconds: figures.time_to_flush().map(|Time(ms)| ms as f64 / 1000.0),
            figures,
            stock,
        }
    }

    fn row(&self) -> [String; 12] {
        let figures = &self.figures;
        let mut mounts = self.mounts[..self.mounts.len().min(MAX_MOUNTS)].join(", ");
        if self.mounts.len() > MAX_MOUNTS {
            mounts += &format!(" and {} more", self.mounts.len() - MAX_MOUNTS);
        }
        [
            self.name.clone(),
            self.bdi.clone(),
            figures.policy.clone(),
            or_dash(figures.speed()),
            Size(figures.backlog).to_string(),
            or_dash(figures.time_to_flush()),
            Size(figures.limit).to_string(),
            figures.bound.clone(),
            or_dash(figures.treatment_and_reason()),
            figures.pause_count.to_string(),
            Time(figures.pause_total_ms).to_string(),
            mounts,
        ]
    }
}

pub fn run(host: &Host, args: &Args) -> Result<()> {
    module::require(host)?;
    let topology = Topology::read(host)?;
    let devices = match &args.target {
        Some(path) => target::resolve(&topology, path)?,
        None => topology
            .devices()
            .into_iter()
            .filter(|d| args.all || !d.is_vacant())
            .collect(),
    };
    let mut status = Status {
        state: livepatch::state(host),
        parameters: InForce::read(host)?,
        devices: Vec::new(),
    };
    for (device, figures) in Figures::of_each(host, devices)? {
        match Stock::read(host, &device.bdi) {
            Ok(stock) => status.devices.push(Entry::new(device, figures, stock)),
            Err(error) if is_gone(&error) => {}
            Err(error) => return Err(error),
        }
    }
    if args.json {
        return text::print_json(&status);
    }
    let state = match status.state {
        State::Active => "active",
        State::Loading => "taking over",
        State::Unloading => "handing back to the kernel",
        State::Inactive => "loaded but switched off",
    };
    text::say(&format!("wbpace is {state}: {}", status.parameters))?;
    let columns = [
        ("DEVICE", Left),
        ("BDI", Left),
        ("POLICY", Left),
        ("SPEED", Right),
        ("BACKLOG", Right),
        ("TO FLUSH", Right),
        ("LIMIT", Right),
        ("BOUND", Left),
        ("TREATMENT", Left),
        ("PAUSES", Right),
        ("PAUSED", Right),
        ("MOUNTS", Left),
    ];
    text::print(&format!(
        "\n{}",
        text::table(columns, status.devices.iter().map(Entry::row))
    ))
}
