// SPDX-License-Identifier: GPL-2.0
//! Which limit caused a pause: as the module names it, or as far as an event's fields tell.

use crate::event::Balance;

/// A device's own correction counts when it takes at least a fifth off the rate.
const NOTABLE_CORRECTION: f64 = 0.8;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    // The values of the module's `bound` file.
    Backlog,
    Memory,
    Cgroup,
    Max,
    Stalled,
    Rule,
    // Inferred.
    HardLimit,
    Limit,
    Share,
    Strict,
}

impl Cause {
    /// `None` also for `none`: nothing was throttled.
    pub fn from_bound(bound: &str) -> Option<Self> {
        Some(match bound {
            "backlog" => Self::Backlog,
            "memory" => Self::Memory,
            "cgroup" => Self::Cgroup,
            "max" => Self::Max,
            "stalled" => Self::Stalled,
            "rule" => Self::Rule,
            _ => return None,
        })
    }

    /// The setpoint lies midway between the end of free running and the limit. Around it, the rate
    /// follows a cubic; what is left of `task_ratelimit / dirty_ratelimit` is the device's doing.
    pub fn infer(event: &Balance) -> Self {
        let [limit, setpoint, dirty] = [event.limit, event.setpoint, event.dirty].map(|n| n as f64);
        if dirty >= limit {
            return Self::HardLimit;
        }
        if dirty < 2.0 * setpoint - limit {
            return Self::Strict;
        }
        let common = 1.0 + ((setpoint - dirty) / (limit - setpoint)).powi(3);
        let own = event.task_ratelimit as f64 / event.dirty_ratelimit as f64 / common;
        if event.wb_dirty > event.wb_setpoint && own < common.min(NOTABLE_CORRECTION) {
            Self::Share
        } else {
            Self::Limit
        }
    }

    /// The limit's name, and what it means.
    pub fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Backlog => (
                "the time bound",
                "The device held as much as it can write in backlog_ms, so writers were paced at its speed.",
            ),
            Self::Memory => (
                "the machine's dirty limit",
                "All devices together held as much as vm.dirty_ratio or vm.dirty_bytes allows.",
            ),
            Self::Cgroup => (
                "a cgroup's limit",
                "The writer's cgroup held as much as its memory limit, or its own speed, allows.",
            ),
            Self::Max => (
                "the device's cap",
                "It is set by max_bytes, max_ratio or strict_limit.",
            ),
            Self::Stalled => (
                "a stalled device",
                "It completed nothing, so it was given nothing more.",
            ),
            Self::Rule => (
                "a rule",
                "It was set for the process or its cgroup with wbpace limit.",
            ),
            Self::HardLimit => (
                "the hard limit",
                "Dirty data had reached the limit itself, and writers stood still until some was written.",
            ),
            Self::Limit => (
                "the dirty limit",
                "Writers were paced to keep dirty data near the setpoint. In the stock kernel the limit is \
                 that of vm.dirty_ratio or vm.dirty_bytes, or a memory cgroup's part of it. Under wbpace's \
                 adaptive policy it can also be the device's time bound.",
            ),
            Self::Share => (
                "the device's share of the dirty limit",
                "The device held more than its recent speed earns it, or than max_ratio allows.",
            ),
            Self::Strict => (
                "a cap of its own",
                "Writers paused far below the dirty limit. That takes strict_limit, which FUSE always has, \
                 or a rule of wbpace.",
            ),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fields_tell_the_limits_apart() {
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
            assert_eq!(Cause::infer(&event), expected, "{event:?}");
        }
    }
}
