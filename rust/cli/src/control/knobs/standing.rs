// SPDX-License-Identifier: GPL-2.0
//! A device's policy as a setting, which the watchdog can overrule.

use anyhow::Result;

use crate::control::figures::bdi_dir;
use crate::control::values::Policy;
use crate::system::{read_if_present, read_text, Host};

/// Which policy a device has been given, and whether that is in force.
pub struct Standing {
    /// For a tripped device, the policy that it had then: its own file reads `kernel`.
    pub setting: Policy,
    /// The watchdog has handed the device to the stock code.
    pub tripped: bool,
}

impl Standing {
    pub fn read(host: &Host, bdi: &str) -> Result<Self> {
        let dir = bdi_dir(host, bdi).join("wbpace");
        let is_tripped = || -> Result<bool> {
            Ok(read_if_present(dir.join("watchdog"))?.as_deref() == Some("tripped"))
        };
        loop {
            let tripped = is_tripped()?;
            let name = read_text(dir.join(if tripped { "watchdog_policy" } else { "policy" }))?;
            // Otherwise the name may be the watchdog's `kernel`.
            if tripped == is_tripped()? {
                let setting = name.parse()?;
                return Ok(Self { setting, tripped });
            }
        }
    }
}
