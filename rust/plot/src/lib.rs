// SPDX-License-Identifier: GPL-2.0
//! Line charts and rows of ratios as SVG, for `wbpace report` and the benchmark. Titles and labels stay text.

#![forbid(unsafe_code)]

mod axis;
mod chart;
mod draw;
mod ratios;

pub use axis::Axis;
pub use chart::{tail, Chart, Pen};
pub use draw::svg;
pub use ratios::{RatioRow, Ratios};
