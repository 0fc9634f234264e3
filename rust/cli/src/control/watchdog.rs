// SPDX-License-Identifier: GPL-2.0
//! The module's watchdog. It hands a device to the stock code when writers were held for seconds,
//! by no rule, while the device had nothing to write.

use std::path::Path;

use anyhow::{Context, Result};
use serde::Serialize;

use super::transaction::Write;
use crate::system::{read_number, read_text};
use crate::units::{Size, Time};

/// A device's `watchdog*` files, under their own names.
#[derive(Clone, Default, Serialize)]
pub struct Watchdog {
    watchdog: String,
    watchdog_count: u64,
    watchdog_policy: String,
    watchdog_bound: String,
    watchdog_backlog: u64,
    watchdog_limit: u64,
    watchdog_held_ms: u64,
}

impl Watchdog {
    /// Reads it from `dir`, the module's directory of a bdi.
    pub fn read(dir: &Path) -> Result<Self> {
        let number = |name| read_number(dir.join(name));
        let word = |name| read_text(dir.join(name));
        Ok(Self {
            watchdog: word("watchdog")?,
            watchdog_count: number("watchdog_count")?,
            watchdog_policy: word("watchdog_policy")?,
            watchdog_bound: word("watchdog_bound")?,
            watchdog_backlog: number("watchdog_backlog")?,
            watchdog_limit: number("watchdog_limit")?,
            watchdog_held_ms: number("watchdog_held_ms")?,
        })
    }

    /// Takes the device of `dir` back from the stock code.
    pub fn rearm(dir: &Path) -> Result<()> {
        let write = Write::value(dir.join("watchdog"), "armed");
        write
            .perform()
            .with_context(|| format!("cannot write {}", write.path.display()))
    }

    pub fn is_tripped(&self) -> bool {
        self.watchdog == "tripped"
    }

    /// How often it has tripped on this device.
    pub fn trips(&self) -> u64 {
        self.watchdog_count
    }

    /// The state that led to the last trip, if there was one.
    pub fn last_trip(&self) -> Option<String> {
        (self.trips() > 0).then(|| {
            format!(
                "writers were held for {} with policy {}, bound {}, backlog {}, limit {}",
                Time(self.watchdog_held_ms),
                self.watchdog_policy,
                self.watchdog_bound,
                Size(self.watchdog_backlog),
                Size(self.watchdog_limit),
            )
        })
    }
}

/// As `1 watchdog trip`.
pub fn count_trips(trips: u64) -> String {
    let ending = if trips == 1 { "" } else { "s" };
    format!("{trips} watchdog trip{ending}")
}
