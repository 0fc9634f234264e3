// SPDX-License-Identifier: GPL-2.0
//! The histogram of each device's waits in `fsync`, `fdatasync` and `syncfs`.

use super::devices::labels;
use super::page::Page;
use crate::control::figures::module_dir;
use crate::system::topology::Device;
use crate::system::{read_text, Host};

/// The buckets of the module's file `sync_waits`, in seconds.
const BOUNDS: [&str; 13] = [
    "0.001", "0.002", "0.005", "0.01", "0.02", "0.05", "0.1", "0.2", "0.5", "1", "2", "5", "+Inf",
];

pub fn add(page: &mut Page, host: &Host, devices: &[Device]) {
    let mut family = page.histogram(
        "sync_wait_seconds",
        "Calls of fsync, fdatasync and syncfs, by their length.",
    );
    for device in devices {
        // It can be unplugged meanwhile.
        let text = read_text(module_dir(host, &device.bdi).join("sync_waits")).unwrap_or_default();
        let numbers: Vec<u64> = text
            .split(' ')
            .filter_map(|word| word.parse().ok())
            .collect();
        let Some((micros, counts)) = numbers.split_last() else {
            continue;
        };
        let (labels, mut so_far) = (labels(device), 0);
        for (bound, count) in BOUNDS.into_iter().zip(counts) {
            so_far += count;
            family.part("_bucket", &[&labels[..], &[("le", bound)]].concat(), so_far);
        }
        family.part("_sum", &labels, *micros as f64 / 1e6);
        family.part("_count", &labels, so_far);
    }
}
