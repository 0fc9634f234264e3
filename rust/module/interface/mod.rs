// SPDX-License-Identifier: GPL-2.0

//! What users read and write: parameters, each bdi's files, the stock knobs, and the rules.

pub(crate) mod files;
pub(crate) mod knobs;
mod parameters;
mod refusal;
pub(crate) mod rules;

pub(crate) use parameters::ModuleParameters;
