// SPDX-License-Identifier: GPL-2.0
//! `wbpace status`.

mod unloaded;

use std::path::PathBuf;

use anyhow::Result;
use serde::{Serialize, Serializer};

use crate::control::figures::{is_gone, Figures};
use crate::control::hook::{self, Hook};
use crate::control::knobs::Stock;
use crate::control::left::Left;
use crate::control::livepatch::State;
use crate::control::module::{self, InForce};
use crate::control::watchdog::count_trips;
use crate::system::topology::{Device, Topology};
use crate::system::{target, Host};
use crate::text::Align::{self, Right};
use crate::text::{self, or_dash};
use crate::units::{Size, Time};

/// The table names this many mount points of a device, and counts the rest.
const MAX_MOUNTS: usize = 3;

const STOCK_NOTE: &str =
    "Under policy kernel the stock code decides: no rule has an effect, and pauses are not counted.";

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
    hook: Hook,
    #[serde(flatten)]
    parameters: InForce,
    devices: Vec<Entry>,
}

#[derive(Serialize)]
struct Entry {
    name: String,
    bdi: String,
    #[serde(skip)]
    title: String,
    mounts: Vec<String>,
    /// The bdi of its btrfs, if that leaves this one unused.
    replaced_by: Option<String>,
    #[serde(flatten)]
    figures: Figures,
    backlog_seconds: Option<f64>,
    #[serde(serialize_with = "left_by_name")]
    left: Left,
    /// What takes the device back, while its watchdog is tripped.
    rearm_command: Option<String>,
    #[serde(flatten)]
    stock: Stock,
}

fn left_by_name<S: Serializer>(left: &Left, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(left.name())
}

impl Entry {
    fn new(
        topology: &Topology,
        device: Device,
        figures: Figures,
        left: Left,
        stock: Stock,
    ) -> Self {
        let tripped = figures.watchdog.is_tripped();
        Self {
            mounts: device.mount_points(),
            replaced_by: topology.bdi_used_instead(&device),
            title: device.title(),
            // The bdi's name means one device, and needs no quotes in a shell.
            rearm_command: tripped.then(|| format!("wbpace rearm {}", device.bdi)),
            name: device.name,
            bdi: device.bdi,
            backlog_seconds: figures.time_to_flush().map(|Time(ms)| ms as f64 / 1000.0),
            figures,
            left,
            stock,
        }
    }

    fn row(&self) -> [String; 14] {
        let figures = &self.figures;
        let mut mounts = self.mounts[..self.mounts.len().min(MAX_MOUNTS)].join(", ");
        if self.mounts.len() > MAX_MOUNTS {
            mounts += &format!(" and {} more", self.mounts.len() - MAX_MOUNTS);
        }
        if let Some(bdi) = &self.replaced_by {
            mounts = format!("(unused; see {bdi})");
        }
        let counted = !figures.is_stock();
        [
            self.name.clone(),
            self.bdi.clone(),
            figures.policy.clone(),
            or_dash(figures.speed()),
            Size(figures.backlog).to_string(),
            self.left.to_string(),
            Size(figures.limit).to_string(),
            figures.bound.clone(),
            figures.treatment_and_reason(),
            or_dash(figures.payer_and_drain_time()),
            or_dash(counted.then_some(figures.pause_count)),
            or_dash(counted.then_some(Time(figures.pause_total_ms))),
            figures.removable_and_reason(),
            mounts,
        ]
    }

    /// What has failed is no longer left to write, and would leave no trace in the table.
    fn error_note(&self) -> Option<Vec<String>> {
        let title = &self.title;
        (self.figures.progress.write_errors > 0).then(|| {
            vec![format!(
                "{title}: writing has failed since it appeared; dmesg tells when."
            )]
        })
    }

    /// A paragraph on what the watchdog did, if it has ever tripped on this device.
    fn watchdog_note(&self) -> Option<Vec<String>> {
        let (title, watchdog) = (&self.title, &self.figures.watchdog);
        let trips = count_trips(watchdog.trips());
        let cause = format!("  Last trip: {}.", watchdog.last_trip()?);
        Some(match &self.rearm_command {
            Some(command) => vec![
                format!("{title}: handed to the stock code, after {trips}."),
                cause,
                format!("  To take it back: {command}"),
            ],
            None => vec![format!("{title}: rearmed, after {trips}."), cause],
        })
    }
}

pub fn run(host: &Host, args: &Args) -> Result<()> {
    let is_loaded = module::is_usable(host)?;
    let topology = Topology::read(host)?;
    let devices = match &args.target {
        Some(path) => target::resolve(&topology, path)?,
        None => topology
            .devices()
            .into_iter()
            .filter(|d| args.all || !d.is_vacant())
            .collect(),
    };
    if !is_loaded {
        return unloaded::print(host, devices, args.json);
    }
    let mut status = Status {
        state: hook::state(host),
        hook: Hook::in_use(host),
        parameters: InForce::read(host)?,
        devices: Vec::new(),
    };
    let devices = Figures::of_each(host, devices)?;
    let left = Left::of_each(host, &topology, &devices);
    for ((device, figures), left) in devices.into_iter().zip(left) {
        match Stock::read(host, &device.bdi) {
            Ok(stock) => status
                .devices
                .push(Entry::new(&topology, device, figures, left, stock)),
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
    text::say(&format!("It is hooked in through {}.", status.hook))?;
    let columns = [
        ("DEVICE", Align::Left),
        ("BDI", Align::Left),
        ("POLICY", Align::Left),
        ("SPEED", Right),
        ("BACKLOG", Right),
        ("TO FLUSH", Right),
        ("LIMIT", Right),
        ("BOUND", Align::Left),
        ("TREATMENT", Align::Left),
        ("HELD FOR", Align::Left),
        ("PAUSES", Right),
        ("PAUSED", Right),
        ("REMOVABLE", Align::Left),
        ("MOUNTS", Align::Left),
    ];
    text::print(&format!(
        "\n{}",
        text::table(columns, status.devices.iter().map(Entry::row))
    ))?;
    print_notes(&status.devices)
}

/// What the table has no room for.
fn print_notes(devices: &[Entry]) -> Result<()> {
    let any_stock = devices.iter().any(|entry| entry.figures.is_stock());
    let stock = any_stock.then(|| vec![STOCK_NOTE.to_owned()]);
    let trips = devices.iter().filter_map(Entry::watchdog_note);
    let errors = devices.iter().filter_map(Entry::error_note);
    for paragraph in stock.into_iter().chain(trips).chain(errors) {
        text::print("\n")?;
        paragraph.iter().try_for_each(|line| text::say(line))?;
    }
    Ok(())
}
