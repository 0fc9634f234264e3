// SPDX-License-Identifier: GPL-2.0
//! What the module reports about a device.

use std::path::PathBuf;

use anyhow::Result;
use serde::Serialize;

use super::watchdog::Watchdog;
use crate::system::topology::{Device, BDI_CLASS};
use crate::system::{read_if_present, read_number, read_text, Host};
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

/// The files of `/sys/class/bdi/<bdi>/wbpace/`, under their own names. Those that an older
/// module lacks are optional.
#[derive(Clone, Serialize)]
#[cfg_attr(test, derive(Default))]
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
    pub backlog_scope: Option<String>,
    pub backlog_origin: Option<String>,
    pub removable: Option<bool>,
    pub removable_origin: Option<String>,
    pub treatment: Option<String>,
    pub reason: Option<String>,
    #[serde(flatten)]
    pub watchdog: Watchdog,
}

impl Figures {
    pub fn read(host: &Host, bdi: &str) -> Result<Self> {
        let dir = module_dir(host, bdi);
        let number = |name| read_number(dir.join(name));
        let optional = |name| read_if_present(dir.join(name));
        Ok(Self {
            // These come first, so that the rest tell a device that has gone from an older module.
            backlog_scope: optional("backlog_scope")?,
            backlog_origin: optional("backlog_origin")?,
            removable: optional("removable")?.map(|flag| flag != "0"),
            removable_origin: optional("removable_origin")?,
            treatment: optional("treatment")?,
            reason: optional("reason")?,
            watchdog: Watchdog::read(&dir)?,
            policy: read_text(dir.join("policy"))?,
            backlog_ms: number("backlog_ms")?,
            bandwidth: number("bandwidth")?,
            backlog: number("backlog")?,
            written: number("written")?,
            limit: number("limit")?,
            bound: read_text(dir.join("bound"))?,
            pos_ratio: number("pos_ratio")? as f64 / POS_RATIO_ONE,
            dirty_ratelimit: number("dirty_ratelimit")?,
            pause_count: number("pause_count")?,
            pause_total_ms: number("pause_total_ms")?,
        })
    }

    /// The figures of each device. One that is unplugged meanwhile is left out.
    pub fn of_each(host: &Host, devices: Vec<Device>) -> Result<Vec<(Device, Self)>> {
        let mut all = Vec::new();
        for device in devices {
            match Self::read(host, &device.bdi) {
                Ok(figures) => all.push((device, figures)),
                Err(error) if is_gone(&error) => {}
                Err(error) => return Err(error),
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

    /// As `time (stream)`, if the module tells.
    pub fn treatment_and_reason(&self) -> Option<String> {
        let (treatment, reason) = self.treatment.as_ref().zip(self.reason.as_ref())?;
        Some(format!("{treatment} ({reason})"))
    }

    pub fn time_to_flush(&self) -> Option<Time> {
        time_to_write(self.backlog, self.bandwidth)
    }
}

/// How long `bytes` take at `bandwidth`, unless that is unknown.
pub fn time_to_write(bytes: u64, bandwidth: u64) -> Option<Time> {
    match bytes {
        0 => Some(Time(0)),
        _ => bytes.saturating_mul(1000).checked_div(bandwidth).map(Time),
    }
}

/// Whether a sysfs file was removed before or while it was read.
pub fn is_gone(error: &anyhow::Error) -> bool {
    let code = error
        .downcast_ref::<std::io::Error>()
        .and_then(std::io::Error::raw_os_error);
    matches!(code, Some(nix::libc::ENOENT | nix::libc::ENODEV))
}
