// SPDX-License-Identifier: GPL-2.0
//! Line charts as SVG, for `wbpace report` and the benchmark. Titles and labels stay text.

#![forbid(unsafe_code)]

mod axis;
mod chart;
mod draw;

pub use axis::Axis;
pub use chart::{tail, Chart, Pen};
pub use draw::svg;
