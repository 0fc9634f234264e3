// SPDX-License-Identifier: GPL-2.0

//! The kernel's own sysfs files for a bdi's minimum and maximum share of the dirty limit.

use crate::state::{Settings, State};
use crate::sys::{Bdi, Side};
use kernel::prelude::*;
use wbpace_policy::Portion;

/// Runs `action` on the device's settings. A device without state gets temporary ones, so only its ratios
/// are kept.
fn with_settings<T>(state: &State, bdi: &Bdi, action: impl FnOnce(&mut Settings) -> T) -> T {
    match state.registry.root_of(bdi) {
        Some(root) => action(&mut root.device.data.lock().settings),
        None => action(&mut Settings::default()),
    }
}

pub(crate) fn bytes(state: &State, bdi: &Bdi, side: Side) -> u64 {
    with_settings(state, bdi, |settings| settings.bytes(bdi, side))
}

pub(crate) fn set(state: &State, bdi: &Bdi, side: Side, value: Portion) -> Result {
    with_settings(state, bdi, |settings| settings.set(bdi, side, value))
}
