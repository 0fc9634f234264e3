// SPDX-License-Identifier: GPL-2.0
//! Where a writer is throttled.

/// The kernel keeps dirty pages and rates for each pair of a device and a cgroup.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub bdi: String,
    pub cgroup: Option<u64>,
}
