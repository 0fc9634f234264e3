// SPDX-License-Identifier: GPL-2.0
//! What the module reports about a device.

use std::path::PathBuf;

use anyhow::Result;
use serde::Serialize;

use super::progress::Progress;
use super::watchdog::Watchdog;
use crate::system::cache::BdiCounters;
use crate::system::topology::{Device, BDI_CLASS};
use crate::system::{read_number, read_text, Host};
use crate::units::{Rate, Time};

/// 1.0 in the kernel's fixed point.
const POS_RATIO_ONE: f64 = 1024.0;

pub fn bdi_dir(host: &Host, bdi: &str) -> PathBuf {
    host.path(BDI_CLASS).join(bdi)
}

/// Where the module keeps its own files for a bdi.
pub fn module_dir(host: &Host, bdi: &str) -> PathBuf {
    bdi_dir(host, bdi).join("wbpace")
}

/// The files of `/sys/class/bdi/<bdi>/wbpace/`, under their own names.
#[derive(Clone, Default, Serialize)]
pub struct Figures {
    pub policy: String,
    pub backlog_ms: u64,
    pub bandwidth: u64,
    pub backlog: u64,
    pub written: u64,
    pub limit: u64,
    pub bound: String,
    pub pos_ratio: f64,
    pub dirty_ratelimit: u64,
    pub pause_count: u64,
    pub pause_total_ms: u64,
    pub backlog_scope: String,
    pub backlog_origin: String,
    pub removable: bool,
    pub removable_origin: String,
    pub removable_reason: String,
    pub treatment: String,
    pub reason: String,
    pub payer: String,
    pub drain_ms: u64,
    #[serde(flatten)]
    pub progress: Progress,
    #[serde(flatten)]
    pub watchdog: Watchdog,
}

impl Figures {
    pub fn read(host: &Host, bdi: &str) -> Result<Self> {
        let dir = module_dir(host, bdi);
        let number = |name| read_number(dir.join(name));
        let word = |name| read_text(dir.join(name));
        Ok(Self {
            backlog_scope: word("backlog_scope")?,
            backlog_origin: word("backlog_origin")?,
            removable: word("removable")? != "0",
            removable_origin: word("removable_origin")?,
            removable_reason: word("removable_reason")?,
            progress: Progress::read(&dir)?,
            treatment: word("treatment")?,
            reason: word("reason")?,
            payer: word("payer")?,
            drain_ms: number("drain_ms")?,
            watchdog: Watchdog::read(&dir)?,
            policy: word("policy")?,
            backlog_ms: number("backlog_ms")?,
            bandwidth: number("bandwidth")?,
            backlog: number("backlog")?,
            written: number("written")?,
            limit: number("limit")?,
            bound: word("bound")?,
            pos_ratio: number("pos_ratio")? as f64 / POS_RATIO_ONE,
            dirty_ratelimit: number("dirty_ratelimit")?,
            pause_count: number("pause_count")?,
            pause_total_ms: number("pause_total_ms")?,
        })
    }

    /// What there is without the module.
    pub fn of_stock(host: &Host, bdi: &str) -> Option<Self> {
        let BdiCounters {
            bandwidth,
            backlog,
            written,
        } = BdiCounters::read(host, bdi)?;
        let mut figures = Self {
            bandwidth,
            backlog,
            written,
            limit: host.dirty_limit().unwrap_or(0),
            policy: "kernel".into(),
            treatment: "kernel".into(),
            reason: "unloaded".into(),
            bound: "none".into(),
            payer: "none".into(),
            ..Self::default()
        };
        figures.progress.pending = if backlog > 0 { "pages" } else { "none" }.into();
        Some(figures)
    }

    /// The same for each device, where this user may read it.
    pub fn of_each_stock(host: &Host, devices: Vec<Device>) -> Vec<(Device, Self)> {
        let pair =
            |device: Device| Self::of_stock(host, &device.bdi).map(|figures| (device, figures));
        devices.into_iter().filter_map(pair).collect()
    }

    /// The figures of each device. One that is unplugged meanwhile is left out.
    pub fn of_each(host: &Host, devices: Vec<Device>) -> Result<Vec<(Device, Self)>> {
        let mut all = Vec::new();
        for device in devices {
            match Self::read(host, &device.bdi) {
                Ok(figures) => all.push((device, figures)),
                Err(error) if !is_gone(&error) => return Err(error),
                Err(_) => {}
            }
        }
        Ok(all)
    }

    /// Whether the stock code throttles the device, by its policy or after a watchdog trip.
    pub fn is_stock(&self) -> bool {
        self.policy == "kernel"
    }

    /// The measured speed, once there is one.
    pub fn speed(&self) -> Option<Rate> {
        (self.bandwidth > 0).then_some(Rate(self.bandwidth))
    }

    /// As `time (stream)`.
    pub fn treatment_and_reason(&self) -> String {
        format!("{} ({})", self.treatment, self.reason)
    }

    /// As `yes (usb)` or `no (root)`.
    pub fn removable_and_reason(&self) -> String {
        match (self.removable, self.removable_reason.as_str()) {
            (false, "fixed") => "no".to_owned(),
            (false, reason) => format!("no ({reason})"),
            (true, reason) => format!("yes ({reason})"),
        }
    }

    /// The time in which the backlog has to drain, while it is bounded by time.
    pub fn drain_time(&self) -> Option<Time> {
        (self.payer != "none").then_some(Time(self.drain_ms))
    }

    /// As `waiter, 25 ms`, while the backlog is bounded by time.
    pub fn payer_and_drain_time(&self) -> Option<String> {
        (self.drain_time()).map(|time| format!("{}, {time}", self.payer))
    }

    pub fn time_to_flush(&self) -> Option<Time> {
        time_to_write(self.backlog, self.bandwidth)
    }
}

/// How long `bytes` take at `bandwidth`, rounded up, unless that is unknown.
pub fn time_to_write(bytes: u64, bandwidth: u64) -> Option<Time> {
    match bytes {
        0 => Some(Time(0)),
        _ => (bandwidth > 0).then(|| Time(bytes.saturating_mul(1000).div_ceil(bandwidth))),
    }
}

/// Whether a sysfs file was removed before or while it was read.
pub fn is_gone(error: &anyhow::Error) -> bool {
    let code = error
        .downcast_ref::<std::io::Error>()
        .and_then(std::io::Error::raw_os_error);
    matches!(code, Some(nix::libc::ENOENT | nix::libc::ENODEV))
}
