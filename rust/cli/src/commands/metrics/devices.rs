// SPDX-License-Identifier: GPL-2.0
//! The metrics of each device.

use super::page::Page;
use crate::control::figures::Figures;
use crate::system::topology::Device;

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
        "drain_seconds",
        "Time in which the backlog has to drain now; left out while nothing is held.",
        |f| f.drain_time().map(|time| seconds(time.0)),
    ),
    (
        "removable",
        "Whether someone may pull the device out.",
        |f| Some(u8::from(f.removable).into()),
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
        "Data that the device has completed, also for cgroups that have ended.",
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
        |f| Some(u8::from(f.watchdog.is_tripped()).into()),
    ),
    (
        "device_watchdog_trips_total",
        "Trips of the watchdog on this device.",
        |f| Some(f.watchdog.trips() as f64),
    ),
];

fn seconds(ms: u64) -> f64 {
    ms as f64 / 1000.0
}

/// The labels that name a device.
pub fn labels(device: &Device) -> [(&str, &str); 2] {
    [("bdi", &device.bdi), ("device", &device.name)]
}

pub fn add(page: &mut Page, devices: &[(Device, Figures)]) {
    let mut family = page.family(
        "device_info",
        "The policy in force, and what decided the last call.",
    );
    for (device, figures) in devices {
        let words = [("policy", &*figures.policy), ("bound", &*figures.bound)];
        family.sample(&[labels(device), words].concat(), 1);
    }
    let mut family = page.family(
        "treatment_info",
        "Whether time, memory or the stock code bounds the backlog, and why.",
    );
    for (device, figures) in devices {
        let words = [
            ("treatment", &*figures.treatment),
            ("reason", &*figures.reason),
        ];
        family.sample(&[labels(device), words].concat(), 1);
    }
    let mut family = page.family("payer_info", "For whose sake the backlog is held.");
    for (device, figures) in devices {
        family.sample(
            &[&labels(device)[..], &[("payer", &*figures.payer)]].concat(),
            1,
        );
    }
    add_numbers(page, devices, METRICS.iter());
}

/// Without the module, only these are known.
pub fn add_stock(page: &mut Page, devices: &[(Device, Figures)]) {
    let known = [
        "bandwidth_bytes_per_second",
        "backlog_bytes",
        "backlog_seconds",
        "written_bytes_total",
    ];
    add_numbers(
        page,
        devices,
        METRICS.iter().filter(|(name, ..)| known.contains(name)),
    );
}

fn add_numbers<'a>(
    page: &mut Page,
    devices: &[(Device, Figures)],
    metrics: impl Iterator<Item = &'a Metric>,
) {
    for (name, help, value) in metrics {
        let mut family = page.family(name, help);
        for (device, figures) in devices {
            if let Some(value) = value(figures) {
                family.sample(&labels(device), value);
            }
        }
    }
}
