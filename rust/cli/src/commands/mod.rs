// SPDX-License-Identifier: GPL-2.0
//! The subcommands, each with its arguments.

pub mod check;
pub mod limit;
pub mod load;
pub mod run;
pub mod set;
pub mod status;
