// SPDX-License-Identifier: GPL-2.0
//! The settings files: reading them, finding what their rules match, and following the machine.

mod advice;
mod change;
pub mod enact;
mod encoding;
mod file;
mod ledger;
mod matcher;
mod plan;
mod rule;
mod scalar;
mod source;
mod target;
mod values;
mod watch;

pub use ledger::{note_by_hand, Key};
pub use plan::{Plan, Reach};
pub use source::{Source, DEFAULT_PATH};
pub use watch::watch;
