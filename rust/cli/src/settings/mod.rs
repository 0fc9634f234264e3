// SPDX-License-Identifier: GPL-2.0
//! The settings file: reading it, finding what its rules match, and following the machine.

mod advice;
mod file;
mod plan;
mod scalar;
mod watch;

pub use file::{Source, DEFAULT_PATH};
pub use plan::Plan;
pub use watch::watch;
