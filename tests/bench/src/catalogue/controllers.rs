// SPDX-License-Identifier: GPL-2.0
//! Rate limits, weights and I/O priorities.

use super::figures::{figure, throughput, worst_write};
use crate::config::Config::{self, Adaptive, Bound, Classic, Stock};
use crate::figure::Target::{AtLeast, AtMost, Between};
use crate::figure::Unit::{MibPerS, Ms, Percent};
use crate::variant::Variant;

/// The configurations whose policies have the controllers.
const CONTROLLING: &[Config] = &[Classic, Adaptive, Bound];

pub fn all() -> Vec<Variant> {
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
        Variant::new("ionice", ionice).only(&[Stock, Classic, Adaptive, Bound]),
    ]
}
