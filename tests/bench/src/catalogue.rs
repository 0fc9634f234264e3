// SPDX-License-Identifier: GPL-2.0
//! Every variant, with its figures and their targets.

use anyhow::{ensure, Result};

use crate::config::Config::{self, Adaptive, Classic, Stock, Threshold};
use crate::figure::Target::{
    self, AtLeast, AtLeastStock, AtMost, AtMostStock, AtMostVariant, Between,
};
use crate::figure::Unit::{Mib, MibPerS, Ms, Ns, Percent, Plain, Seconds};
use crate::figure::{Figure, Unit};
use crate::variant::Variant;

/// For scenarios in which `HAND_TUNED` would not reach the device that is written, or has no meaning.
const UNTUNED: &[Config] = &[Stock, Classic, Threshold, Adaptive];
/// The policies that have the controllers.
const CONTROLLING: &[Config] = &[Classic, Adaptive];
const KEEPS_THROUGHPUT: Target = AtLeastStock(0.97);

pub fn all() -> Vec<Variant> {
    [
        devices(),
        steady(),
        sharing(),
        page_cache(),
        filesystems(),
        stacks(),
        cgroups(),
        cost(),
        controllers(),
    ]
    .concat()
}

/// The variants that answer to any of `words`, or all if there are none.
pub fn select<'a>(catalogue: &'a [Variant], words: &[String]) -> Result<Vec<&'a Variant>> {
    for word in words {
        ensure!(
            catalogue.iter().any(|variant| variant.answers_to(word)),
            "there is no scenario {word:?}; --list names them"
        );
    }
    let wanted =
        |variant: &&Variant| words.is_empty() || words.iter().any(|w| variant.answers_to(w));
    Ok(catalogue.iter().filter(wanted).collect())
}

fn figure(key: &'static str, label: &'static str, unit: Unit) -> Figure {
    Figure::new(key, label, unit)
}

fn worst_write() -> Figure {
    figure("max_latency_ms", "worst write", Ms)
}

fn throughput() -> Figure {
    figure("rate_mib", "throughput", MibPerS)
}

fn variation() -> Figure {
    figure("rate_variation_pct", "second-to-second variation", Percent)
}

fn peak_backlog() -> Figure {
    figure("peak_backlog_mib", "peak backlog", Mib)
}

fn device_rate() -> Figure {
    figure("device_rate_mib", "reaching the device", MibPerS).adaptive(KEEPS_THROUGHPUT)
}

fn payload_rate() -> Figure {
    figure("payload_rate_mib", "file data until synced", MibPerS)
}

fn streamed() -> Vec<Figure> {
    vec![device_rate(), payload_rate(), worst_write()]
}

fn flushed() -> Vec<Figure> {
    [streamed(), vec![figure("flush_s", "final sync", Seconds)]].concat()
}

fn devices() -> Vec<Variant> {
    let slow_stick = [
        figure("flush_s", "flush after the copy", Seconds).adaptive(AtMost(3.0)),
        figure("total_s", "copy and flush", Seconds).adaptive(AtMostStock(1.03)),
        peak_backlog(),
    ];
    let dead_device = [
        figure("healthy_rate_mib", "healthy device", MibPerS).adaptive(AtLeast(90.0)),
        figure("healthy_max_latency_ms", "its worst write", Ms).adaptive(AtMost(50.0)),
        figure("dead_backlog_mib", "stuck on the dead device", Mib).adaptive(AtMost(32.0)),
    ];
    let slow_and_fast = [
        figure("fast_max_latency_ms", "worst write, fast device", Ms).adaptive(AtMost(50.0)),
        figure("slow_max_latency_ms", "worst write, slow device", Ms).adaptive(AtMost(100.0)),
        figure("fast_first_10s_mib", "fast device's first 10 s", MibPerS).adaptive(AtLeast(95.0)),
        figure("fast_rate_mib", "fast device later", MibPerS),
    ];
    let slowdown = [
        worst_write().adaptive(AtMost(100.0)),
        throughput(),
        variation(),
    ];
    let byte_limit = [
        // `classic` may overshoot by a write for each writer, as the stock kernel does.
        peak_backlog()
            .adaptive(AtMost(64.0))
            .target(&[Classic], AtMost(65.0)),
        worst_write().adaptive(AtMost(30.0)),
        figure(
            "max_bytes_after_mib",
            "max_bytes after memory is halved",
            Mib,
        )
        .target(&[Classic, Threshold, Adaptive], Between(64.0, 64.0)),
        figure("first_5s_mib", "first 5 s", MibPerS),
        throughput(),
    ];
    vec![
        Variant::new("slow-stick", slow_stick),
        Variant::new("dead-device", dead_device).only(UNTUNED),
        Variant::new("slow-and-fast", slow_and_fast),
        Variant::new("slowdown", slowdown).only(UNTUNED),
        Variant::new("byte-limit", byte_limit).only(UNTUNED),
    ]
}

fn steady() -> Vec<Variant> {
    let variant = |writers: u32, figures: [Figure; 5]| {
        Variant::new("steady", figures)
            .named(format!("steady-{writers}"))
            .setup(format!("WRITERS={writers}"))
    };
    let rate = || throughput().adaptive(KEEPS_THROUGHPUT);
    let worst = |ms| worst_write().adaptive(AtMost(ms));
    let startup = || {
        figure(
            "startup_max_latency_ms",
            "worst write in the first 20 s",
            Ms,
        )
    };
    let spread = || figure("spread", "fastest ÷ slowest writer", Plain);
    let crowd = |worst_ms, startup_ms, most_spread| {
        [
            rate(),
            worst(worst_ms),
            startup().adaptive(AtMost(startup_ms)),
            variation(),
            spread().adaptive(AtMost(most_spread)),
        ]
    };
    let one = [rate(), worst(5.0), startup(), variation(), spread()];
    let two = [
        rate().target(&[Threshold], AtLeastStock(0.95)),
        worst_write(),
        startup(),
        variation(),
        spread(),
    ];
    let ten = [
        rate().target(&[Classic], KEEPS_THROUGHPUT),
        worst(20.0).target(&[Classic], AtMostStock(1.25)),
        startup().adaptive(AtMost(100.0)),
        variation().adaptive(AtMost(2.0)),
        spread()
            .adaptive(AtMost(1.02))
            .target(&[Classic], AtMost(1.05)),
    ];
    vec![
        variant(1, one),
        variant(2, two),
        variant(10, ten),
        variant(100, crowd(170.0, 400.0, 1.03)),
        variant(1000, crowd(200.0, 1000.0, 1.1)).setup("BS=4k"),
    ]
}

fn sharing() -> Vec<Variant> {
    let light_writer = [
        figure("light_p99_latency_ms", "the logger's 99th percentile", Ms)
            .target(&[Threshold, Adaptive], AtMost(1.0)),
        figure("light_max_latency_ms", "its worst write", Ms).adaptive(AtMost(10.0)),
        figure("heavy_rate_mib", "the greedy writers", MibPerS).adaptive(KEEPS_THROUGHPUT),
    ];
    let second_writer = [
        figure("early_share_pct", "its share in its first 4 s", Percent),
        figure("share_pct", "its share after 16 s", Percent)
            .target(&[Threshold], Between(45.0, 55.0)),
    ];
    let rsync = [
        figure("rsync_pct", "rsync's rate, of what is offered", Percent),
        device_rate(),
        figure("greedy_max_latency_ms", "worst greedy write", Ms),
    ];
    vec![
        Variant::new("light-writer", light_writer),
        Variant::new("second-writer", second_writer),
        Variant::new("rsync", rsync),
    ]
}

fn page_cache() -> Vec<Variant> {
    let burst = figure("burst_s", "time to absorb it", Seconds).adaptive(AtMostStock(1.2));
    let rewrite = || figure("rewrite_s", "five passes", Seconds);
    vec![
        Variant::new("burst", [burst]),
        Variant::new("rewrite", [rewrite()]),
        Variant::new("rewrite", [rewrite().adaptive(AtMostStock(1.2))])
            .named("rewrite-unbounded")
            .setup(
                "[ $POLICY = kernel ] || echo 0 >/sys/module/wbpace/parameters/backlog_ms || exit",
            )
            .only(&[Stock, Adaptive]),
    ]
}

fn filesystems() -> Vec<Variant> {
    let extents = figure("extents_per_file", "extents per file", Plain).adaptive(AtMostStock(2.0));
    let fsync = vec![
        device_rate(),
        figure("fsync_mean_ms", "mean fsync", Ms).adaptive(AtMostStock(1.0)),
        figure("fsync_max_ms", "worst fsync", Ms).adaptive(AtMostStock(1.0)),
    ];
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
    variants
}

fn stacks() -> Vec<Variant> {
    ["nbd", "loop", "fuse", "nfs"]
        .map(|scenario| Variant::new(scenario, streamed()))
        .into()
}

fn cgroups() -> Vec<Variant> {
    let neighbours = [
        figure(
            "quiet_max_latency_ms",
            "the single writer's worst write",
            Ms,
        )
        .adaptive(AtMost(50.0)),
        figure("quiet_rate_mib", "its rate", MibPerS).adaptive(AtLeast(22.0)),
        figure("noisy_rate_mib", "the eight writers", MibPerS),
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
    ]
}

fn cost() -> Vec<Variant> {
    let unthrottled = |kib: u32, mib: u32| {
        let time = figure("total_s", "write and sync", Seconds).adaptive(AtMostStock(1.02));
        Variant::new("unthrottled", [time])
            .named(format!("unthrottled-{kib}k"))
            .setup(format!("BS_KIB={kib} MIB={mib}"))
    };
    let call = |writers: u32, median: Figure| {
        Variant::new(
            "call-cost",
            [median, figure("call_mean_ns", "mean call", Ns)],
        )
        .named(format!("call-cost-{writers}"))
        .setup(format!("WRITERS={writers}"))
    };
    let median = || figure("call_ns", "median call", Ns);
    [
        unthrottled(64, 2048),
        unthrottled(4, 512),
        call(1, median()),
        call(100, median()),
        call(1000, median().adaptive(AtMostVariant(1.2, "call-cost-1"))),
    ]
    .map(|variant| variant.unobserved().only(UNTUNED))
    .into()
}

fn controllers() -> Vec<Variant> {
    let within =
        |key, label, percent| figure(key, label, Percent).target(CONTROLLING, AtMost(percent));
    let rate_limit = |rule: &str| {
        let figures = [
            throughput(),
            within("error_5s_pct", "off the limit over 5 s", 15.0),
            within("error_20s_pct", "off the limit over 20 s", 5.0),
            worst_write(),
        ];
        Variant::new("rate-limit", figures)
            .named(format!("rate-limit-{rule}"))
            .setup(format!("RULE={rule}"))
            .only(CONTROLLING)
    };
    let weights = [
        figure("low_rate_mib", "weight 100, four writers", MibPerS),
        figure("middle_rate_mib", "weight 200, two writers", MibPerS),
        figure("high_rate_mib", "weight 400, one writer", MibPerS),
        within("share_error_pct", "worst share, off its due", 5.0),
        figure(
            "busy_pct",
            "device's rate, of that without weights",
            Percent,
        )
        .target(CONTROLLING, AtLeast(97.0)),
    ];
    let ionice = [
        // It yields, and does not starve.
        figure("idle_share_pct", "the idle writer's share", Percent)
            .target(CONTROLLING, Between(0.1, 20.0)),
        figure("idle_max_latency_ms", "its worst write", Ms),
        figure("idle_alone_rate_mib", "its rate when alone", MibPerS),
    ];
    vec![
        rate_limit("pid"),
        rate_limit("cgroup"),
        Variant::new("weights", weights).only(CONTROLLING),
        Variant::new("ionice", ionice).only(&[Stock, Classic, Adaptive]),
    ]
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::PathBuf;

    use super::*;

    fn scenarios() -> PathBuf {
        PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../scenarios")
    }

    #[test]
    fn every_figure_is_printed_by_its_scenario() {
        let read = |name: &str| fs::read_to_string(scenarios().join(name)).unwrap();
        for variant in all() {
            let text = read(&format!("{}.sh", variant.scenario)) + &read("support/common.sh");
            for Figure { key, targets, .. } in &variant.figures {
                let name = &variant.name;
                assert!(text.contains(&format!("result {key} ")), "{name}: {key}");
                let runs = |(config, _): &(Config, Target)| variant.configs.contains(config);
                assert!(targets.iter().all(runs), "{name}: {key}");
            }
        }
    }

    #[test]
    fn every_scenario_is_in_the_catalogue() {
        let catalogue = all();
        for entry in fs::read_dir(scenarios()).unwrap() {
            let file = entry.unwrap().file_name().into_string().unwrap();
            if let Some(name) = file.strip_suffix(".sh").filter(|name| *name != "lib") {
                assert!(catalogue.iter().any(|v| v.scenario == name), "{name}");
            }
        }
    }

    #[test]
    fn a_word_selects_a_variant_or_a_family() {
        let catalogue = all();
        let count = |word: &str| select(&catalogue, &[word.into()]).map_or(0, |found| found.len());
        let words = ["steady-1", "steady", "xfs", "fs-fsync", "stead", ""];
        assert_eq!(words.map(count), [1, 5, 5, 8, 0, 0]);
    }
}
