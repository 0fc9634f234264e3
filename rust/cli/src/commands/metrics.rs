// SPDX-License-Identifier: GPL-2.0
//! `wbpace metrics`: the Prometheus text format.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::control::figures::Figures;
use crate::control::livepatch::{self, State};
use crate::control::module;
use crate::system::topology::{Device, Topology};
use crate::system::Host;
use crate::text;

#[derive(clap::Args)]
pub struct Args {
    /// Replace this file in one step, as node_exporter's textfile collector needs
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

/// A name after `wbpace_`, its help text, and its value for a device if that is known.
type Metric = (&'static str, &'static str, fn(&Figures) -> Option<f64>);

const METRICS: &[Metric] = &[
    (
        "bandwidth_bytes_per_second",
        "Measured speed of the device.",
        |f| f.speed().map(|rate| rate.0 as f64),
    ),
    (
        "backlog_bytes",
        "Data that is dirty or being written.",
        |f| Some(f.backlog as f64),
    ),
    ("backlog_seconds", "Time to write the backlog.", |f| {
        f.time_to_flush().map(|time| seconds(time.0))
    }),
    (
        "backlog_target_seconds",
        "Time bound on the backlog; 0 is off.",
        |f| Some(seconds(f.backlog_ms)),
    ),
    (
        "removable",
        "Whether someone may pull the device out.",
        |f| f.removable.map(|flag| u8::from(flag).into()),
    ),
    ("limit_bytes", "Backlog that the policy allows.", |f| {
        Some(f.limit as f64)
    }),
    (
        "position_ratio",
        "Factor on the base rate in the last call.",
        |f| (!f.is_stock()).then_some(f.pos_ratio),
    ),
    (
        "dirty_ratelimit_bytes_per_second",
        "Base rate of the last caller.",
        |f| (!f.is_stock()).then_some(f.dirty_ratelimit as f64),
    ),
    (
        "written_bytes_total",
        "Data that the device has completed.",
        |f| Some(f.written as f64),
    ),
    ("pauses_total", "Pauses of writers.", |f| {
        Some(f.pause_count as f64)
    }),
    (
        "pause_seconds_total",
        "Total length of those pauses.",
        |f| Some(seconds(f.pause_total_ms)),
    ),
    (
        "device_watchdog_tripped",
        "Whether the watchdog has handed the device to the stock code.",
        |f| {
            f.watchdog
                .trips()
                .map(|_| u8::from(f.watchdog.is_tripped()).into())
        },
    ),
    (
        "device_watchdog_trips_total",
        "Trips of the watchdog on this device.",
        |f| f.watchdog.trips().map(|trips| trips as f64),
    ),
];

fn seconds(ms: u64) -> f64 {
    ms as f64 / 1000.0
}

pub fn run(host: &Host, args: &Args) -> Result<()> {
    let active = module::is_loaded(host) && livepatch::state(host) == State::Active;
    let mut page = heading("active", "Whether wbpace throttles every task.");
    page += &format!("wbpace_active {}\n", u8::from(active));
    if module::is_loaded(host) {
        if let Some(trips) = module::watchdog_trips(host)? {
            page += &heading(
                "watchdog_trips_total",
                "Trips of the watchdog on all devices, also removed ones.",
            );
            page += &format!("wbpace_watchdog_trips_total {trips}\n");
        }
        let mut devices = Topology::read(host)?.devices();
        devices.retain(|device| !device.is_vacant());
        page += &device_metrics(&Figures::of_each(host, devices)?);
    }
    match &args.output {
        None => text::print(&page),
        Some(path) => {
            replace(path, &page).with_context(|| format!("cannot write {}", path.display()))
        }
    }
}

fn device_metrics(devices: &[(Device, Figures)]) -> String {
    let labels =
        |device: &Device| format!("bdi={},device={}", quote(&device.bdi), quote(&device.name));
    let mut page = heading(
        "device_info",
        "The policy in force, and what decided the last call.",
    );
    for (device, figures) in devices {
        let (policy, bound) = (quote(&figures.policy), quote(&figures.bound));
        page += &format!(
            "wbpace_device_info{{{},policy={policy},bound={bound}}} 1\n",
            labels(device)
        );
    }
    page += &heading(
        "treatment_info",
        "Whether time or memory bounds the backlog, and why.",
    );
    for (device, figures) in devices {
        if let (Some(treatment), Some(reason)) = (&figures.treatment, &figures.reason) {
            let (treatment, reason) = (quote(treatment), quote(reason));
            page += &format!(
                "wbpace_treatment_info{{{},treatment={treatment},reason={reason}}} 1\n",
                labels(device)
            );
        }
    }
    for (name, help, value) in METRICS {
        page += &heading(name, help);
        for (device, figures) in devices {
            if let Some(value) = value(figures) {
                page += &format!("wbpace_{name}{{{}}} {value}\n", labels(device));
            }
        }
    }
    page
}

fn heading(name: &str, help: &str) -> String {
    let kind = if name.ends_with("_total") {
        "counter"
    } else {
        "gauge"
    };
    format!("# HELP wbpace_{name} {help}\n# TYPE wbpace_{name} {kind}\n")
}

fn quote(value: &str) -> String {
    format!(
        "\"{}\"",
        text::clean(value)
            .replace('\\', "\\\\")
            .replace('"', "\\\"")
    )
}

/// A reader sees the old file or the new one, never a part.
fn replace(path: &Path, content: &str) -> std::io::Result<()> {
    // A device, a pipe or a link such as /dev/stdout must stay what it is.
    if fs::symlink_metadata(path).is_ok_and(|meta| !meta.is_file()) {
        return fs::write(path, content);
    }
    let mut draft = path.as_os_str().to_owned();
    draft.push(format!(".{}.new", std::process::id()));
    let mut file = fs::File::create_new(&draft)?;
    let written = std::io::Write::write_all(&mut file, content.as_bytes());
    written
        .and_then(|()| fs::rename(&draft, path))
        .inspect_err(|_| drop(fs::remove_file(&draft)))
}
