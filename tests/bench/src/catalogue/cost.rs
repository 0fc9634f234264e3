// SPDX-License-Identifier: GPL-2.0
//! The CPU time that throttling takes.

use super::figures::figure;
use super::UNTUNED;
use crate::figure::Figure;
use crate::figure::Target::{AtMostStock, AtMostVariant};
use crate::figure::Unit::{Ns, Seconds};
use crate::variant::Variant;

pub fn all() -> Vec<Variant> {
    let unthrottled = |kib: u32, mib: u32| {
        let time = figure("total_s", "write and sync", Seconds).paced(AtMostStock(1.02));
        Variant::new("unthrottled", [time])
            .named(format!("unthrottled-{kib}k"))
            .setup(format!("BS_KIB={kib} MIB={mib}"))
    };
    let free_run = |name: &str| {
        let time = figure("work_s", "work", Seconds).paced(AtMostStock(1.02));
        Variant::new("free-run", [time]).named(name).memory(3072)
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
        free_run("free-run-1"),
        free_run("free-run-32").cpus(32),
        free_run("free-run-cgroups").setup("GROUPS_ON_DISK=200"),
        call(1, median()),
        call(100, median()),
        call(1000, median().paced(AtMostVariant(1.2, "call-cost-1"))),
    ]
    .map(|variant| variant.unobserved().only(UNTUNED))
    .into()
}
