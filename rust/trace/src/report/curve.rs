// SPDX-License-Identifier: GPL-2.0
//! Where an event lies on the curve of its limit, and what that alone says about its cause.
//!
//! The setpoint lies midway between the end of free running and the limit. Around it the rate follows
//! a curve, and `task_ratelimit / dirty_ratelimit` is the curve's value unless something else has a say.

use super::cause::Cause;
use crate::event::Balance;

/// A device's own correction counts when it takes at least a fifth off the rate.
pub const NOTABLE_CORRECTION: f64 = 0.8;

/// Eight TiB of the smallest pages. A counter that has fallen below zero reads higher, also on a 32-bit machine.
const IMPOSSIBLE_PAGES: u64 = 1 << 31;

/// No machine with cgroups has so little memory that its own limit would pause writers below this.
const SMALL_FREE_RUN: u64 = 12 << 20;

/// What else is known where a cause is inferred.
#[derive(Clone, Copy, Default)]
pub struct Setting {
    /// Whether the event can be wbpace's, although nothing says so.
    pub may_be_module: bool,
    /// Whether its cgroup is another than the root.
    pub is_in_cgroup: bool,
    /// In bytes. The machine's limit is zero if it is not known.
    pub page: u64,
    pub machine_limit: u64,
}

/// From the event's fields alone. What the curve leaves unexplained is the device's doing.
pub fn infer(call: &Balance, setting: Setting) -> Cause {
    let own = quotient(call) / cubic(call);
    let free = free_run(call).saturating_mul(setting.page);
    let machine = match call.hides_limit {
        true => call.limit.saturating_mul(setting.page),
        false => setting.machine_limit,
    };
    // The stock kernel lets writers run free to at least half of the limit.
    let is_own_limit = free < machine / 3;
    if has_underflow(call) {
        Cause::Underflow
    } else if runs_free(call) && call.wb_setpoint < 32 && call.wb_setpoint < call.setpoint / 1000 {
        Cause::ZeroShare
    } else if runs_free(call) {
        Cause::Strict
    } else if setting.may_be_module
        && (begins_at_half(call) || (is_own_limit && !setting.is_in_cgroup))
    {
        Cause::ModuleLimit
    } else if setting.is_in_cgroup
        && (is_own_limit || (machine == 0 || call.hides_limit) && free < SMALL_FREE_RUN)
    {
        Cause::CgroupMemory
    } else if call.dirty >= call.limit {
        Cause::HardLimit
    } else if call.wb_dirty > call.wb_setpoint && own < cubic(call).min(NOTABLE_CORRECTION) {
        Cause::Share
    } else if setting.is_in_cgroup && machine == 0 {
        Cause::EitherLimit
    } else {
        Cause::Limit
    }
}

pub fn has_underflow(call: &Balance) -> bool {
    call.dirty.max(call.wb_dirty) >= IMPOSSIBLE_PAGES.max(call.limit.saturating_mul(16))
}

/// The pages up to which nobody is paused.
pub fn free_run(call: &Balance) -> u64 {
    call.setpoint.saturating_mul(2).saturating_sub(call.limit)
}

/// From 1 at the end of free running, through 0 at the setpoint, to -1 at the limit.
fn position(call: &Balance) -> f64 {
    let [limit, setpoint, dirty] = [call.limit, call.setpoint, call.dirty].map(|n| n as f64);
    (setpoint - dirty) / (limit - setpoint)
}

pub fn runs_free(call: &Balance) -> bool {
    position(call) > 1.0
}

/// Whether free running ends at half the limit, as under the time bound, a device's cap and a rule's.
pub fn begins_at_half(call: &Balance) -> bool {
    (call.setpoint as f64 - 0.75 * call.limit as f64).abs() <= 1.0
}

pub fn cubic(call: &Balance) -> f64 {
    1.0 + position(call).clamp(-1.0, 1.0).powi(3)
}

/// The curve of the policy `threshold`.
pub fn line(call: &Balance) -> f64 {
    (1.0 + position(call).clamp(-1.0, 1.0)) / 2.0
}

pub fn quotient(call: &Balance) -> f64 {
    call.task_ratelimit as f64 / call.dirty_ratelimit as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fields_tell_the_stock_limits_apart() {
        for (dirty, wb_dirty, task_ratelimit, expected) in [
            (880, 500, 1000, Cause::Limit),
            (980, 520, 400, Cause::Limit),
            (1000, 900, 0, Cause::HardLimit),
            (850, 800, 250, Cause::Share),
            (850, 800, 0, Cause::Share),
            (40, 40, 900, Cause::Strict),
        ] {
            let event = Balance {
                limit: 1000,
                setpoint: 875,
                dirty,
                wb_setpoint: 500,
                wb_dirty,
                dirty_ratelimit: 1000,
                task_ratelimit,
                ..Balance::default()
            };
            assert_eq!(infer(&event, Setting::default()), expected, "{event:?}");
        }
    }
}
