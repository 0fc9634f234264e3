// SPDX-License-Identifier: GPL-2.0
//! The limits that can cause a pause, and what each means.

use super::rulebook::Term;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    // The values of the module's `bound` file.
    Backlog,
    Memory,
    Cgroup,
    Max,
    Stalled,
    Rule,
    // The two kinds of rule, where an event tells them apart.
    RateRule,
    DirtyRule,
    // Inferred for the stock kernel.
    HardLimit,
    Limit,
    Share,
    Strict,
    ZeroShare,
    CgroupMemory,
    Underflow,
    // Inferred, where the event fits several.
    EitherLimit,
    ModuleLimit,
    /// The module made the pause, and no sample fits it.
    Unknown,
}

pub struct Words {
    pub name: &'static str,
    pub meaning: &'static str,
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

    pub fn of_term(term: Term) -> Self {
        match term {
            Term::Rate(_) => Self::RateRule,
            Term::MaxDirty(_) => Self::DirtyRule,
        }
    }

    pub fn words(self) -> Words {
        let (name, meaning) = match self {
            Self::Backlog => (
                "the time bound",
                "The device held as much as it can write within its drain time, so writers were paced at its speed.",
            ),
            Self::Memory => (
                "the machine's dirty limit",
                "All devices together held as much as vm.dirty_ratio or vm.dirty_bytes allows.",
            ),
            Self::Cgroup => (
                "a cgroup's limit",
                "The writer's cgroup held as much as its memory limit allows, or as much as its own writeback speed does. \
                 The events do not tell which.",
            ),
            Self::Max => ("the device's cap", "It is set by max_bytes, max_ratio or strict_limit."),
            Self::Stalled => ("a stalled device", "It completed nothing, so it was given nothing more."),
            Self::Rule => ("a rule", "It limits the rate or the dirty data of a process or a cgroup."),
            Self::RateRule => ("a rate rule", "The writer was held to a rate, whatever the device could take."),
            Self::DirtyRule => ("a rule's cap on dirty data", "The writer's cgroup held as much as its rule allows."),
            Self::HardLimit => (
                "the hard limit",
                "Dirty data had reached the limit itself, and writers stood still until some was written.",
            ),
            Self::Limit => (
                "the dirty limit",
                "Writers were paced to keep dirty data below vm.dirty_ratio or vm.dirty_bytes.",
            ),
            Self::Share => (
                "the device's share of the dirty limit",
                "The device held more than its recent speed earns it, or than max_ratio allows.",
            ),
            Self::Strict => (
                "a cap of its own",
                "Writers paused far below the dirty limit. That takes strict_limit, which FUSE always has, or a rule of \
                 wbpace. The events do not tell whether the device's share or its maximum was too small.",
            ),
            Self::ZeroShare => (
                "a share of zero",
                "The device has strict_limit, as FUSE always has, and had completed so little that its share of the \
                 dirty limit was nothing.",
            ),
            Self::CgroupMemory => (
                "a cgroup's memory limit",
                "The limit is too small to be the machine's. The kernel derives a cgroup's from the room below its \
                 memory.max or memory.high, however fast the device is.",
            ),
            Self::Underflow => (
                "a kernel counter below zero",
                "The count of dirty pages has fallen below zero, and the kernel takes it for a huge number. That is a bug \
                 in the kernel or a filesystem, and no fault of the device.",
            ),
            Self::EitherLimit => (
                "the machine's or a cgroup's dirty limit",
                "The events do not tell whether the limit comes from vm.dirty_ratio or from the cgroup's memory limit.",
            ),
            Self::ModuleLimit => (
                "a limit that wbpace keeps for the device",
                "The events do not tell which: the device's maximum (max_bytes or max_ratio), the time bound, or a rule's \
                 cap. A limit that never moves is usually a maximum.",
            ),
            Self::Unknown => ("a limit that the report cannot tell", "No sample of the device fits these pauses."),
        };
        Words { name, meaning }
    }
}
