// SPDX-License-Identifier: GPL-2.0
//! A device's settings: the module's, and the stock kernel's.

pub mod policy;
mod reading;
mod standing;
mod stock;
mod writing;

pub use standing::Standing;
pub use stock::Stock;
pub use writing::{Knobs, Request};
