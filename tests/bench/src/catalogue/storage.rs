// SPDX-License-Identifier: GPL-2.0
//! Filesystems, stacked devices and cgroups, on `null_blk`.

use super::figures::{device_rate, figure, flushed, streamed};
use crate::config::Config::{self, Bound};
use crate::figure::Target::{AtLeast, AtMost, AtMostStock};
use crate::figure::Unit::{Mib, MibPerS, Ms, Plain, Seconds};
use crate::variant::Variant;

pub fn filesystems() -> Vec<Variant> {
    // More extents and slower calls of fsync are the known price of a `backlog_ms` that is set.
    let extents = figure("extents_per_file", "extents per file", Plain).adaptive(AtMostStock(2.0));
    let [mean, usual, worst] = [
        ("fsync_mean_ms", "mean fsync"),
        ("fsync_usual_max_ms", "mean of each start's worst"),
        ("fsync_max_ms", "worst fsync"),
    ]
    .map(|(key, label)| figure(key, label, Ms).adaptive(AtMostStock(1.1)));
    let fsync = vec![device_rate(), mean.clone(), worst.clone()];
    let workloads = [
        ("fs-stream", streamed()),
        ("fs-extents", [flushed(), vec![extents]].concat()),
        ("fs-small-files", flushed()),
        ("fs-fsync", fsync.clone()),
    ];
    let mut variants = Vec::new();
    for filesystem in ["ext4", "xfs", "btrfs", "vfat"] {
        variants.extend(workloads.iter().map(|(scenario, figures)| {
            Variant::new(scenario, figures.clone())
                .named(scenario.replacen("fs", filesystem, 1))
                .setup(format!("FS={filesystem}"))
        }));
        variants.push(
            Variant::new("fs-fsync", fsync.clone())
                .named(format!("{filesystem}-busy-fsync"))
                .setup(format!("FS={filesystem} RUNTIME=8")),
        );
    }
    variants.push(Variant::new("first-fsync", [mean, usual, worst]).unobserved());
    variants
}

pub fn stacks() -> Vec<Variant> {
    ["nbd", "loop", "fuse", "nfs"]
        .map(|scenario| Variant::new(scenario, streamed()))
        .into()
}

pub fn cgroups() -> Vec<Variant> {
    let neighbours = [
        figure(
            "quiet_max_latency_ms",
            "the single writer's worst write",
            Ms,
        )
        .paced(AtMost(50.0)),
        figure("quiet_rate_mib", "its rate", MibPerS).target(&[Bound], AtLeast(22.0)),
        figure("quiet_device_rate_mib", "the same, at the device", MibPerS).paced(AtLeast(22.0)),
        figure("noisy_rate_mib", "the eight writers", MibPerS),
    ];
    // The stock kernel's run is cut short by the kill, so no ratio applies.
    let nfs_container = [
        figure("kills", "processes killed", Plain).adaptive(AtMost(0.0)),
        figure("total_s", "total", Seconds),
    ];
    let io_max = [
        device_rate(),
        figure("limited_rate_mib", "the limited writer", MibPerS),
        figure("limited_backlog_mib", "its backlog", Mib),
        figure("free_rate_mib", "its neighbour", MibPerS),
        figure("free_max_latency_ms", "the neighbour's worst write", Ms),
    ];
    vec![
        Variant::new("neighbours", neighbours),
        Variant::new("memory-max", flushed()),
        Variant::new("io-max", io_max),
        Variant::new("nfs-container", nfs_container)
            .only(Config::SIDES)
            .unobserved()
            .counting_kills(),
    ]
}
