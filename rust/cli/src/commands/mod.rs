// SPDX-License-Identifier: GPL-2.0
//! The subcommands, each with its arguments.

pub mod apply;
pub mod check;
pub mod compare;
pub mod flush;
pub mod generate;
pub mod limit;
pub mod load;
pub mod metrics;
pub mod notify;
pub mod rearm;
pub mod record;
pub mod report;
pub mod run;
pub mod set;
pub mod status;
pub mod top;
