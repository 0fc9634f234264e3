// SPDX-License-Identifier: GPL-2.0
//! The module's interfaces, as Documentation/abi.md describes them.

pub mod comparison;
pub mod figures;
pub mod hook;
pub mod image;
pub mod knobs;
pub mod left;
pub mod livepatch;
pub mod module;
pub mod progress;
pub mod rules;
pub mod transaction;
pub mod values;
pub mod watchdog;
