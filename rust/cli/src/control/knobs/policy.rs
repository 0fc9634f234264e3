// SPDX-License-Identifier: GPL-2.0
//! A device's policy as a setting, which the watchdog can overrule.

use anyhow::{ensure, Result};

use crate::control::figures::bdi_dir;
use crate::control::values::Policy;
use crate::system::topology::{Device, BDI_CLASS};
use crate::system::{children, read_if_present, read_text, Host};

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

/// What to tell someone who changes a device that the watchdog has handed to the stock code.
pub fn tripped(host: &Host, device: &Device) -> Option<String> {
    let standing = Standing::read(host, &device.bdi).ok()?;
    standing.tripped.then(|| {
        format!(
            "{}: the watchdog has handed it to the stock code, where it stays whatever is set; \
             `wbpace rearm {}` takes it back",
            device.title(),
            device.bdi
        )
    })
}

/// Refuses `kernel` to a loaded module that lacks it. That policy came with the watchdog.
pub fn require_known(host: &Host, policy: Option<Policy>) -> Result<()> {
    let shows_old_module = |bdi: &String| {
        let dir = bdi_dir(host, bdi).join("wbpace");
        !dir.join("watchdog").exists() && dir.join("policy").exists()
    };
    let is_old = || {
        let bdis = children(host.path(BDI_CLASS));
        !bdis.is_empty() && bdis.iter().all(shows_old_module)
    };
    ensure!(
        policy != Some(Policy::Kernel) || !is_old(),
        "the loaded module is older than this tool, and does not know the policy `kernel`; \
         `wbpace unload` and `wbpace load` change to the module that is installed"
    );
    Ok(())
}
