// SPDX-License-Identifier: GPL-2.0
//! Pacing and isolation, on `null_blk` devices without a filesystem.

use super::figures::{
    device_rate, figure, peak_backlog, throughput, variation, worst_write, KEEPS_THROUGHPUT,
};
use super::UNTUNED;
use crate::config::Config::{self, Adaptive, Bound, Classic, Stock, Threshold};
use crate::figure::Figure;
use crate::figure::Target::{AtLeast, AtLeastStock, AtMost, AtMostStock, Between};
use crate::figure::Unit::{Mib, MibPerS, Ms, Percent, Plain, Seconds};
use crate::variant::Variant;

/// `null_blk` is not removable, so nobody pays for its backlog until a scope or `backlog_ms` is set.
const HOLD_STREAMS: &str = "set -- /sys/module/wbpace/parameters; \
    ! grep -qs default \"$1/backlog_origin\" || echo streams >\"$1/backlog_scope\"";

pub fn devices() -> Vec<Variant> {
    let slow_stick = [
        figure("flush_s", "flush after the copy", Seconds).paced(AtMost(3.0)),
        figure("total_s", "copy and flush", Seconds).paced(AtMostStock(1.03)),
        peak_backlog(),
    ];
    let dead_device = [
        figure("healthy_rate_mib", "healthy device", MibPerS).paced(AtLeast(90.0)),
        figure("healthy_max_latency_ms", "its worst write", Ms).paced(AtMost(50.0)),
        figure("dead_backlog_mib", "stuck on the dead device", Mib).paced(AtMost(32.0)),
    ];
    let slow_and_fast = [
        figure("fast_max_latency_ms", "worst write, fast device", Ms).paced(AtMost(50.0)),
        figure("slow_max_latency_ms", "worst write, slow device", Ms).paced(AtMost(100.0)),
        figure("fast_first_10s_mib", "fast device's first 10 s", MibPerS).paced(AtLeast(95.0)),
        figure("fast_rate_mib", "fast device later", MibPerS),
    ];
    let slowdown = [
        worst_write().paced(AtMost(100.0)),
        throughput(),
        variation(),
    ];
    let byte_limit = [
        // `classic` may overshoot by a write for each writer, as the stock kernel does.
        peak_backlog()
            .paced(AtMost(64.0))
            .target(&[Classic], AtMost(65.0)),
        worst_write().paced(AtMost(30.0)),
        figure(
            "max_bytes_after_mib",
            "max_bytes after memory is halved",
            Mib,
        )
        .target(&[Classic, Threshold, Adaptive, Bound], Between(64.0, 64.0)),
        figure("first_5s_mib", "first 5 s", MibPerS),
        throughput(),
    ];
    vec![
        Variant::new("slow-stick", slow_stick)
            .only(Config::ALL)
            .setup(HOLD_STREAMS),
        Variant::new("dead-device", dead_device).only(UNTUNED),
        Variant::new("slow-and-fast", slow_and_fast),
        Variant::new("slowdown", slowdown).only(UNTUNED),
        Variant::new("byte-limit", byte_limit).only(UNTUNED),
    ]
}

pub fn steady() -> Vec<Variant> {
    let variant = |writers: u32, figures: [Figure; 6]| {
        Variant::new("steady", figures)
            .named(format!("steady-{writers}"))
            .setup(format!("WRITERS={writers}"))
    };
    // `adaptive` may still be draining a burst, so its throughput is counted at the device.
    let rate = || throughput().target(&[Bound], KEEPS_THROUGHPUT);
    let worst = |ms| worst_write().paced(AtMost(ms));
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
            device_rate(),
            worst(worst_ms),
            startup().paced(AtMost(startup_ms)),
            variation(),
            spread().paced(AtMost(most_spread)),
        ]
    };
    let one = [
        rate(),
        device_rate(),
        worst_write(),
        startup(),
        variation(),
        spread(),
    ];
    let two = [
        rate().target(&[Threshold], AtLeastStock(0.95)),
        device_rate(),
        worst_write(),
        startup(),
        variation(),
        spread(),
    ];
    let ten = [
        rate().target(&[Classic], KEEPS_THROUGHPUT),
        device_rate(),
        worst_write().target(&[Classic], AtMostStock(1.25)),
        startup().paced(AtMost(100.0)),
        variation().paced(AtMost(2.0)),
        spread()
            .paced(AtMost(1.02))
            .target(&[Classic], AtMost(1.05)),
    ];
    // In 8 GiB kswapd never runs. Its first pass keeps a writer off the only CPU for some ms.
    let roomy = |writers: u32, worst_ms| {
        Variant::new("steady", [rate(), device_rate(), worst(worst_ms)])
            .named(format!("steady-8g-{writers}"))
            .setup(format!("WRITERS={writers} SETTLE=70"))
            .memory(8192)
    };
    vec![
        variant(1, one).only(Config::ALL),
        variant(2, two),
        variant(10, ten).only(Config::ALL),
        variant(100, crowd(170.0, 400.0, 1.03)),
        variant(1000, crowd(200.0, 1000.0, 1.1)).setup("BS=4k"),
        roomy(1, 5.0),
        roomy(10, 20.0),
    ]
}

pub fn sharing() -> Vec<Variant> {
    let light_writer = [
        figure("light_p99_latency_ms", "the logger's 99th percentile", Ms)
            .target(&[Threshold, Adaptive, Bound], AtMost(1.0)),
        figure("light_max_latency_ms", "its worst write", Ms).paced(AtMost(10.0)),
        figure("heavy_rate_mib", "the greedy writers", MibPerS).target(&[Bound], KEEPS_THROUGHPUT),
        figure("heavy_device_rate_mib", "the same, at the device", MibPerS).paced(KEEPS_THROUGHPUT),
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

pub fn page_cache() -> Vec<Variant> {
    let burst = figure("burst_s", "time to absorb it", Seconds).paced(AtMostStock(1.2));
    let rewrite = || figure("rewrite_s", "five passes", Seconds);
    vec![
        Variant::new("burst", [burst]),
        Variant::new("rewrite", [rewrite().adaptive(AtMost(0.5))]),
        Variant::new("rewrite", [rewrite().adaptive(AtMostStock(1.2))])
            .named("rewrite-unbounded")
            .setup(
                "[ $POLICY = kernel ] || echo 0 >/sys/module/wbpace/parameters/backlog_ms || exit",
            )
            .only(&[Stock, Adaptive]),
    ]
}
