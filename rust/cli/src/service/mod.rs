// SPDX-License-Identifier: GPL-2.0
//! What the service does beside applying the settings: it tends removable devices, and cleans up after `wbpace compare`.

mod syncs;
mod system_use;

use std::thread::{sleep, spawn};
use std::time::Duration;

use crate::control::comparison;
use crate::control::figures::module_dir;
use crate::system::topology::BDI_CLASS;
use crate::system::{children, read_text, Host};
use crate::text::warn;

/// How often the devices are looked at, and how often while one is being written.
const IDLE_PERIOD: Duration = Duration::from_secs(1);
const BUSY_PERIOD: Duration = Duration::from_millis(250);

/// Starts a thread that runs as long as the process. Probing a device for the settings can take seconds.
pub fn tend_removable_devices(host: &Host) {
    let host = host.clone();
    spawn(move || {
        let mut uses = system_use::Declared::default();
        let mut syncs = syncs::Syncs::default();
        loop {
            let state = |bdi: String| {
                let state = read_text(module_dir(&host, &bdi).join("finish_state")).ok()?;
                Some((bdi, state))
            };
            let all = children(host.path(BDI_CLASS)).into_iter();
            let states: Vec<_> = all.filter_map(state).collect();
            if let Err(error) = uses.update(&host, &states) {
                warn(&error);
            }
            let is_busy = syncs.update(&host, &states);
            sleep(if is_busy { BUSY_PERIOD } else { IDLE_PERIOD });
        }
    });
}

/// Starts a thread of its own for that, since removing a folder can wait for a dead device.
pub fn mend_comparisons(host: &Host) {
    let host = host.clone();
    spawn(move || {
        let mut has_complained = false;
        loop {
            let result = comparison::is_noted(&host).then(|| comparison::mend(&host));
            let error = result.and_then(Result::err);
            if let Some(error) = error.as_ref().filter(|_| !has_complained) {
                warn(error);
            }
            has_complained = error.is_some();
            sleep(IDLE_PERIOD);
        }
    });
}
