// SPDX-License-Identifier: GPL-2.0
//! What is compared, and under which conditions.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Config {
    Stock,
    Tuned,
    Classic,
    Threshold,
    Adaptive,
    Bound,
    Kernel,
}

impl Config {
    pub const ALL: &[Config] = &[
        Self::Stock,
        Self::Tuned,
        Self::Classic,
        Self::Threshold,
        Self::Adaptive,
        Self::Bound,
        Self::Kernel,
    ];
    /// All but `kernel`, which can only repeat `stock`.
    pub const USUAL: &[Config] = Self::ALL.split_at(6).0;
    /// A machine without wbpace, and one with its defaults.
    pub const SIDES: &[Config] = &[Self::Stock, Self::Adaptive];

    pub fn name(self) -> &'static str {
        match self {
            Self::Stock => "stock",
            Self::Tuned => "tuned",
            Self::Classic => "classic",
            Self::Threshold => "threshold",
            Self::Adaptive => "adaptive",
            Self::Bound => "bound",
            Self::Kernel => "kernel",
        }
    }

    /// The guest's `POLICY`.
    pub fn policy(self) -> &'static str {
        match self {
            Self::Stock | Self::Tuned => "kernel",
            Self::Bound | Self::Kernel => "adaptive",
            _ => self.name(),
        }
    }

    pub fn has_module(self) -> bool {
        self.policy() != "kernel"
    }

    /// The shell command that sets it apart from its policy's defaults.
    pub fn setup(self) -> Option<&'static str> {
        match self {
            Self::Tuned => Some("HAND_TUNED=1"),
            Self::Bound => Some("echo 2000 >/sys/module/wbpace/parameters/backlog_ms || exit"),
            Self::Kernel => Some("echo kernel >/sys/module/wbpace/parameters/policy || exit"),
            _ => None,
        }
    }
}

impl fmt::Display for Config {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Runs are comparable only if these are equal.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Conditions {
    pub memory_mib: u32,
    pub speed_permille: u32,
}

impl Conditions {
    /// Those for which the targets are stated.
    pub const USUAL: Self = Self {
        memory_mib: 2048,
        speed_permille: 1000,
    };

    pub fn speed(self) -> f64 {
        f64::from(self.speed_permille) / 1000.0
    }
}

impl fmt::Display for Conditions {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (memory, speed) = (self.memory_mib, self.speed());
        write!(f, "{memory} MiB of memory and device speeds × {speed}")
    }
}

pub fn parse_memory(text: &str) -> Result<u32, &'static str> {
    let (number, unit) = match text.strip_suffix(['G', 'g']) {
        Some(number) => (Some(number), 1024),
        None => (text.strip_suffix(['M', 'm']), 1),
    };
    number
        .and_then(|number| number.parse::<u32>().ok()?.checked_mul(unit))
        .filter(|mib| *mib >= 256)
        .ok_or("expected a size of at least 256M, such as 512M or 2G")
}

pub fn parse_speed(text: &str) -> Result<u32, &'static str> {
    match text.parse::<f64>() {
        Ok(factor) if (0.01..=100.0).contains(&factor) => Ok((factor * 1000.0).round() as u32),
        _ => Err("expected a factor from 0.01 to 100"),
    }
}
