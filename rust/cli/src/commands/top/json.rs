// SPDX-License-Identifier: GPL-2.0
//! A snapshot for `top --once --json`.

use serde_json::{json, Value};

use super::sampler::{Snapshot, Writer};
use crate::system::cache::Holder;

pub fn of(snapshot: &Snapshot) -> Value {
    let devices = snapshot
        .devices
        .iter()
        .zip(&snapshot.left)
        .map(|((device, figures), left)| {
            json!({
                "name": device.name,
                "bdi": device.bdi,
                "policy": figures.policy,
                "bandwidth": figures.bandwidth,
                "backlog": figures.backlog,
                "limit": figures.limit,
                "left": left.name(),
                "bound": figures.bound,
                "treatment": figures.treatment,
                "reason": figures.reason,
            })
        });
    let writer = |writer: &Writer| {
        json!({
            "pid": writer.pid,
            "name": writer.name,
            "rate": writer.rate.0,
            "paused": writer.paused,
            "throttled_on": writer.bdis,
            "cgroup": writer.cgroup,
        })
    };
    let holder = |Holder { cgroup, own }: &Holder| json!({ "path": cgroup.name.to_string_lossy(), "dirty": own.dirty, "writeback": own.writeback });
    json!({
        "devices": Value::from_iter(devices),
        "cgroups": Value::from_iter(snapshot.holders.iter().map(holder)),
        "writers": Value::from_iter(snapshot.writers.iter().map(writer)),
        "caveat": snapshot.caveat,
    })
}
