// SPDX-License-Identifier: GPL-2.0
//! Real programs and filesystems on model disks, from `tests/workloads`.

use super::figures::{figure, worst_write};
use crate::config::Config::Adaptive;
use crate::figure::Figure;
use crate::figure::Target::{AtLeast, AtLeastStock, AtMost, AtMostStock, Between, NearStock};
use crate::figure::Unit::{Mib, MibPerS, Ms, Plain, Seconds};
use crate::variant::Variant;

pub fn all() -> Vec<Variant> {
    [
        waiters(),
        sticks(),
        quiet_copies(),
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

/// The timings with the bound on what is written, and `further` figures or targets.
fn timed(further: impl IntoIterator<Item = Figure>) -> Vec<Figure> {
    let [work, flush, total, written] = timings();
    let mut figures = vec![work, flush, total, written.adaptive(NearStock(1.1, 32.0))];
    for figure in further {
        match figures.iter_mut().find(|known| known.key == figure.key) {
            Some(known) => known.targets.extend(figure.targets),
            None => figures.push(figure),
        }
    }
    figures
}

/// The timings where nobody else pays for the backlog, and `further` figures.
fn unheld(further: impl IntoIterator<Item = Figure>) -> Vec<Figure> {
    let work = work().adaptive(NearStock(1.05, 0.1));
    timed([work].into_iter().chain(further))
}

/// The timings where someone may unplug the device, and `further` figures.
fn unplugged(further: impl IntoIterator<Item = Figure>) -> Vec<Figure> {
    let [_, flush, total, _] = timings();
    let promise = [
        flush.adaptive(AtMost(3.0)),
        total.adaptive(AtMostStock(1.1)),
    ];
    timed(promise.into_iter().chain(further))
}

fn copy(name: &str, settings: &str, figures: Vec<Figure>) -> Variant {
    Variant::workload("copy", figures)
        .named(format!("copy-{name}"))
        .setup(settings)
}

/// Streams beside a task that waits for the device.
fn waiters() -> Vec<Variant> {
    let mean = || figure("mean_ms", "the mean commit", Ms);
    let postgres = Variant::workload(
        "postgres",
        [
            figure("mean_ms", "the mean transaction", Ms).adaptive(AtMost(25.0)),
            figure("p99_ms", "the 99th percentile", Ms).adaptive(AtMost(200.0)),
            figure("backup_s", "the backup", Seconds).adaptive(AtMostStock(1.25)),
        ],
    )
    .with_postgres();
    let log = |of_mean, of_worst: Option<f64>, of_copy| {
        let worst = figure("worst_ms", "the slowest commit", Ms);
        let figures = [
            mean().adaptive(AtMostStock(of_mean)),
            of_worst.map_or(worst.clone(), |factor| worst.adaptive(AtMostStock(factor))),
            figure("copy_s", "the copy", Seconds).adaptive(AtMostStock(of_copy)),
        ];
        Variant::workload("commit-latency", figures).memory(1024)
    };
    let syncs = [
        figure("first_sync_s", "the first sync", Seconds),
        figure("later_sync_s", "the later syncs", Seconds).adaptive(AtMost(3.0)),
    ];
    let [work, _, _, written] = timings();
    let spills = [
        work.adaptive(AtMostStock(1.05)),
        written.adaptive(AtMost(32.0)),
    ];
    vec![
        postgres.clone().tuned_to(4),
        postgres.named("postgres-xfs").setup("FS=xfs"),
        log(0.55, Some(0.6), 1.2),
        log(0.4, Some(0.4), 1.35)
            .named("commit-latency-hdd")
            .setup("DISK=hdd"),
        log(1.0, None, 1.35)
            .named("commit-latency-wan")
            .setup("DISK=wan"),
        log(1.0, None, 1.35)
            .named("commit-latency-btrfs")
            .setup("FS=btrfs"),
        Variant::workload("syncs-beside-copy", syncs).memory(2048),
        Variant::workload("scratch-beside-commits", spills),
    ]
}

/// Streams to a removable device.
fn sticks() -> Vec<Variant> {
    let to_stick = |name, settings| copy(name, settings, unplugged([worst_write()]));
    let [_, flush, total, _] = timings();
    let unpacked = [
        flush.adaptive(AtMost(4.0)),
        total.adaptive(AtMostStock(1.1)),
    ];
    let recorded = [
        worst_write().adaptive(AtMost(10.0)),
        figure("total_s", "total", Seconds).adaptive(AtMostStock(1.1)),
    ];
    let lost = figure("left_kib", "KiB not on the stick", Plain).adaptive(AtMost(0.0));
    let pulled = Variant::workload("pull-out", [lost]);
    let requests = figure("requests", "write requests", Plain).adaptive(AtMostStock(2.0));
    let logger = Variant::workload("logger", [requests]);
    vec![
        to_stick("exfat", "SIZE=400").tuned_to(30),
        to_stick("vfat", "SIZE=400 FS=vfat"),
        to_stick("btrfs", "SIZE=400 FS=btrfs"),
        to_stick("ntfs", "SIZE=400 FS=ntfs-3g"),
        to_stick("stacked", "SIZE=400 FS=ext4 STACKED=1"),
        Variant::workload("copy-after-cancel", unplugged([])),
        Variant::workload("copy-after-syncs", unplugged([])),
        Variant::workload("copy-over", unplugged([])),
        Variant::workload("image-on-stick", unplugged([])),
        pulled.clone(),
        (pulled.named("pull-out-vfat")).setup("FS=vfat OPTIONS=flush"),
        logger.clone(),
        (logger.clone().named("logger-vfat")).setup("FS=vfat PERIOD=2"),
        (logger.clone().named("logger-ext4")).setup("FS=ext4"),
        (logger.named("logger-btrfs")).setup("FS=btrfs PERIOD=2"),
        Variant::workload("unpack", timed(unpacked))
            .named("unpack-stick")
            .setup("DISK=stick FS=f2fs")
            .with_archive(),
        Variant::workload("camera", timed(recorded)),
    ]
}

/// Streams to a fixed disk for which nobody waits.
fn quiet_copies() -> Vec<Variant> {
    let to_disk = |name, settings| copy(name, settings, unheld([worst_write()]));
    let read_back = figure("read_s", "reading back", Seconds).adaptive(AtMostStock(1.05));
    let cpu = |kib: u32| {
        let time = figure("cpu_s", "CPU time for a GiB", Seconds).adaptive(AtMostStock(1.1));
        Variant::workload("paced-cpu", [time])
            .named(format!("paced-cpu-{kib}k"))
            .setup(format!("BS_KIB={kib}"))
            .memory(1024)
    };
    vec![
        to_disk("nvme", "DISK=nvme FS=ext4 SIZE=2000"),
        to_disk("journal", "DISK=hdd FS=ext4 OPTIONS=data=journal SIZE=600"),
        to_disk("wan", "DISK=wan FS=xfs"),
        to_disk("wan-vfat", "DISK=wan FS=vfat SIZE=500").memory(1024),
        to_disk("ssd", "DISK=ssd FS=btrfs SIZE=1500"),
        Variant::workload("duplicate", unheld([])),
        Variant::workload("streams", unheld([worst_write(), read_back])),
        Variant::workload("model-cache", unheld([worst_write()])),
        cpu(4),
        cpu(1024),
    ]
}

/// Writers that should not be paused.
fn bursts() -> Vec<Variant> {
    vec![
        Variant::workload("unpack", unheld([])).with_archive(),
        Variant::workload("save", unheld([])),
    ]
}

/// Writers for which the page cache does work.
fn cached() -> Vec<Variant> {
    let names = ["scatter", "scratch", "lmdb", "sqlite", "remap", "fuse-map"];
    let on_stick = Variant::workload("scatter", unheld([]))
        .named("scatter-stick")
        .setup("DISK=stick FS=exfat");
    let variants = names.map(|name| Variant::workload(name, unheld([])));
    variants.into_iter().chain([on_stick]).collect()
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
    let expiry = seconds("worst_dirty_s", "longest time dirty", AtMost(10.0));
    // The stock kernel's run is cut short by the kill, so no ratio applies.
    let kills = figure("kills", "processes killed", Plain).adaptive(AtMost(0.0));
    vec![
        capped.clone(),
        capped.named("capped-neighbour-100k").setup("CAP=102400"),
        Variant::workload(
            "beside-capped-scatter",
            timed([figure("copy_s", "the copy", Seconds)]),
        ),
        Variant::workload("after-scatter", unheld([])),
        Variant::workload("saved-beside-scatter", [expiry]).memory(1024),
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
    let as_stock = copy.clone().adaptive(AtLeastStock(0.9));
    let scatterer = figure("scatter_mib", "the scatterer", MibPerS);
    let small = figure("one_mib", "the small tenant", MibPerS).adaptive(AtLeast(55.0));
    vec![
        Variant::workload("tenants", [small]),
        Variant::workload("seeky-neighbour", [half]),
        Variant::workload("scatterers-on-flash", [as_stock]).memory(1024),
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
