// SPDX-License-Identifier: GPL-2.0
//! Real programs and filesystems on model disks, from `tests/workloads`.

use super::figures::{figure, worst_write};
use crate::config::Config::Adaptive;
use crate::figure::Figure;
use crate::figure::Target::{AtLeast, AtMost, AtMostStock, Between, NearStock};
use crate::figure::Unit::{Mib, MibPerS, Plain, Seconds};
use crate::variant::Variant;

pub fn all() -> Vec<Variant> {
    [
        copies(),
        bursts(),
        cached(),
        neighbours(),
        shares(),
        limited(),
    ]
    .concat()
}

/// What lib.sh's `timed` prints, without targets.
pub fn timings() -> [Figure; 4] {
    [
        work(),
        flush(),
        figure("total_s", "total", Seconds),
        figure("written_mib", "written", Mib),
    ]
}

fn work() -> Figure {
    figure("work_s", "work", Seconds)
}

fn flush() -> Figure {
    figure("flush_s", "flush", Seconds)
}

/// The timings with the rule that holds for every workload, and `further` figures or targets.
fn timed(further: impl IntoIterator<Item = Figure>) -> Vec<Figure> {
    let [work, flush, total, written] = timings();
    let mut figures = vec![
        work,
        flush,
        total.adaptive(NearStock(1.05, 0.1)),
        written.adaptive(NearStock(1.1, 32.0)),
    ];
    for figure in further {
        match figures.iter_mut().find(|known| known.key == figure.key) {
            Some(known) => known.targets.extend(figure.targets),
            None => figures.push(figure),
        }
    }
    figures
}

/// Streams that outlast a burst, or go to a removable device.
fn copies() -> Vec<Variant> {
    let quick_flush = || flush().adaptive(AtMost(3.0));
    let worst = |ms| worst_write().adaptive(AtMost(ms));
    let copy = |name: &str, settings: &str, further: &[Figure]| {
        Variant::workload("copy", timed([&[worst_write()], further].concat()))
            .named(format!("copy-{name}"))
            .setup(settings)
    };
    let read_back = figure("read_s", "reading back", Seconds).adaptive(AtMostStock(1.05));
    vec![
        copy("exfat", "SIZE=400", &[quick_flush(), worst(250.0)]),
        copy("vfat", "SIZE=400 FS=vfat", &[quick_flush()]),
        copy("btrfs", "SIZE=400 FS=btrfs", &[quick_flush()]),
        copy("ntfs", "SIZE=400 FS=ntfs-3g", &[quick_flush()]),
        copy("stacked", "SIZE=400 FS=ext4 STACKED=1", &[quick_flush()]),
        copy("nvme", "DISK=nvme FS=ext4 SIZE=2000", &[worst(30.0)]),
        copy(
            "journal",
            "DISK=hdd FS=ext4 OPTIONS=data=journal SIZE=600",
            &[],
        ),
        copy("wan", "DISK=wan FS=xfs", &[]),
        copy("wan-vfat", "DISK=wan FS=vfat SIZE=500", &[]).memory(1024),
        copy("ssd", "DISK=ssd FS=btrfs SIZE=1500", &[quick_flush()]),
        Variant::workload("duplicate", timed([])),
        Variant::workload("streams", timed([worst_write(), read_back])),
        Variant::workload("unpack", timed([flush().adaptive(AtMost(4.0))]))
            .named("unpack-stick")
            .setup("DISK=stick FS=f2fs")
            .with_archive(),
    ]
}

/// Writers that should not be paused.
fn bursts() -> Vec<Variant> {
    vec![
        Variant::workload("unpack", timed([work().adaptive(AtMostStock(1.1))])).with_archive(),
        Variant::workload("save", timed([work().adaptive(AtMost(0.4))])),
        Variant::workload("camera", timed([worst_write().adaptive(AtMost(10.0))])),
    ]
}

/// Writers for which the page cache does work.
fn cached() -> Vec<Variant> {
    let keeps_pace =
        |name, factor| Variant::workload(name, timed([work().adaptive(AtMostStock(factor))]));
    vec![
        keeps_pace("scatter", 1.2),
        Variant::workload("scatter", timed([]))
            .named("scatter-stick")
            .setup("DISK=stick FS=exfat"),
        keeps_pace("scratch", 1.1),
        keeps_pace("lmdb", 1.1),
        keeps_pace("sqlite", 1.1),
        keeps_pace("remap", 1.1),
        Variant::workload("fuse-map", timed([])),
    ]
}

/// Writers that share their disk or their memory, or follow another.
fn neighbours() -> Vec<Variant> {
    let seconds = |key, label, target| figure(key, label, Seconds).adaptive(target);
    let capped = Variant::workload(
        "capped-neighbour",
        [seconds("save_s", "the save", AtMost(1.0)), worst_write()],
    );
    let save = seconds("save_s", "the slowest save", AtMost(0.15));
    let sync = seconds("worst_sync_s", "the slowest sync", AtMost(4.0));
    let commit = seconds("worst_commit_s", "the slowest commit", AtMostStock(1.1));
    let mean = seconds("mean_commit_s", "the mean commit", AtMostStock(1.1));
    let commits = Variant::workload("commits", [commit, mean]);
    // The stock kernel's run is cut short by the kill, so no ratio applies.
    let kills = figure("kills", "processes killed", Plain).adaptive(AtMost(0.0));
    vec![
        capped.clone(),
        capped.named("capped-neighbour-100k").setup("CAP=102400"),
        Variant::workload("after-scatter", timed([work().adaptive(AtMost(0.15))])),
        Variant::workload("beside-reader", [save]),
        Variant::workload("sync-beside-copy", [sync]),
        commits.clone(),
        commits
            .named("commits-stick")
            .setup("DISK=stick FS=vfat SIZE=400"),
        Variant::workload("container", [&[kills][..], &timings()].concat())
            .setup("DISK=wan FS=xfs SIZE=300")
            .counting_kills(),
    ]
}

/// Writers that saturate a disk together.
fn shares() -> Vec<Variant> {
    let copy = figure("copy_mib", "the copy", MibPerS);
    let half = copy.clone().adaptive(AtLeast(40.0));
    let scatterer = figure("scatter_mib", "the scatterer", MibPerS);
    let small = figure("one_mib", "the small tenant", MibPerS).adaptive(AtLeast(55.0));
    vec![
        Variant::workload("tenants", [small]),
        Variant::workload("seeky-neighbour", [half]),
        Variant::workload("seeky-tenant", [copy, scatterer]),
    ]
}

/// Writers under a rate limit, which the stock kernel does not have.
fn limited() -> Vec<Variant> {
    let freeze = [
        figure("fsfreeze_s", "fsfreeze", Seconds).adaptive(AtMost(3.0)),
        figure("pause_s", "freezing the cgroup", Seconds).adaptive(AtMost(1.0)),
    ];
    let script = |filesystem| {
        Variant::workload("limited-script", [work().adaptive(Between(90.0, 110.0))])
            .named(format!("limited-script-{filesystem}"))
            .setup(format!("FS={filesystem}"))
            .only(&[Adaptive])
    };
    vec![
        Variant::workload("freeze", freeze),
        script("xfs"),
        script("ext4"),
    ]
}
