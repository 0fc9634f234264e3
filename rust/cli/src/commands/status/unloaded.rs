// SPDX-License-Identifier: GPL-2.0
//! What `wbpace status` shows without the module.

use anyhow::Result;
use serde_json::json;

use crate::control::figures::Figures;
use crate::control::module::NO_DEVICES;
use crate::system::cache::Unwritten;
use crate::system::topology::Device;
use crate::system::Host;
use crate::text::Align::{Left, Right};
use crate::text::{self, or_dash};
use crate::units::Size;

pub fn print(host: &Host, devices: Vec<Device>, as_json: bool) -> Result<()> {
    let devices = Figures::of_each_stock(host, devices);
    let (unwritten, limit) = (Unwritten::of_machine(host), host.dirty_limit());
    if as_json {
        let entry = |(device, figures): &(Device, Figures)| {
            json!({
                "name": device.name,
                "bdi": device.bdi,
                "mounts": device.mount_points(),
                "bandwidth": figures.bandwidth,
                "backlog": figures.backlog,
                "written": figures.written,
            })
        };
        let devices: Vec<_> = devices.iter().map(entry).collect();
        return text::print_json(
            &json!({ "state": "unloaded", "machine": unwritten, "dirty_limit": limit, "devices": devices }),
        );
    }
    text::say(
        "wbpace is not loaded, so the kernel throttles writes itself; `wbpace load` changes that.",
    )?;
    if let Some((Unwritten { dirty, writeback }, limit)) = unwritten.zip(limit) {
        let [dirty, writeback, limit] = [dirty, writeback, limit].map(Size);
        text::say(&format!(
            "{dirty} are dirty and {writeback} are being written; the dirty limit is {limit}."
        ))?;
    }
    if devices.is_empty() {
        text::warn(&NO_DEVICES);
        return Ok(());
    }
    let row = |(device, figures): &(Device, Figures)| {
        [
            device.name.clone(),
            device.bdi.clone(),
            or_dash(figures.speed()),
            Size(figures.backlog).to_string(),
            or_dash(figures.time_to_flush().filter(|time| time.0 > 0)),
            device.mount_points().join(", "),
        ]
    };
    let columns = [
        ("DEVICE", Left),
        ("BDI", Left),
        ("SPEED", Right),
        ("BACKLOG", Right),
        ("TO FLUSH", Right),
        ("MOUNTS", Left),
    ];
    text::print(&format!(
        "\n{}",
        text::table(columns, devices.iter().map(row))
    ))
}
