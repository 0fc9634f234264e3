// SPDX-License-Identifier: GPL-2.0
//! The figures that several scenarios print.

use crate::figure::Target::{self, AtLeastStock};
use crate::figure::Unit::{Mib, MibPerS, Ms, Percent, Seconds};
use crate::figure::{Figure, Unit};

pub const KEEPS_THROUGHPUT: Target = AtLeastStock(0.97);

pub fn figure(key: &'static str, label: &'static str, unit: Unit) -> Figure {
    Figure::new(key, label, unit)
}

pub fn worst_write() -> Figure {
    figure("max_latency_ms", "worst write", Ms)
}

pub fn throughput() -> Figure {
    figure("rate_mib", "throughput", MibPerS)
}

pub fn variation() -> Figure {
    figure("rate_variation_pct", "second-to-second variation", Percent)
}

pub fn peak_backlog() -> Figure {
    figure("peak_backlog_mib", "peak backlog", Mib)
}

pub fn device_rate() -> Figure {
    figure("device_rate_mib", "reaching the device", MibPerS).paced(KEEPS_THROUGHPUT)
}

pub fn payload_rate() -> Figure {
    figure("payload_rate_mib", "file data until synced", MibPerS)
}

pub fn streamed() -> Vec<Figure> {
    vec![device_rate(), payload_rate(), worst_write()]
}

pub fn flushed() -> Vec<Figure> {
    [streamed(), vec![figure("flush_s", "final sync", Seconds)]].concat()
}
