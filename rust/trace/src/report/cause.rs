// SPDX-License-Identifier: GPL-2.0
//! The limits that can cause a pause, what each means, and what changes it.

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
    /// The module made the pause, and no sample fits it.
    Unknown,
}

pub struct Words {
    pub name: &'static str,
    pub meaning: &'static str,
    /// What to change, where the device's treatment suggests nothing better.
    pub remedy: &'static str,
}

const MORE_MEMORY: &str =
    "A higher vm.dirty_bytes or vm.dirty_ratio absorbs longer bursts. Only a \
                           faster device helps a writer that keeps on.";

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
        let (name, meaning, remedy) = match self {
            Self::Backlog => (
                "the time bound",
                "The device held as much as it can write in backlog_ms, so writers were paced at its speed.",
                "wbpace set --backlog with a longer time absorbs longer bursts. Only a faster device \
                 helps a writer that keeps on.",
            ),
            Self::Memory => (
                "the machine's dirty limit",
                "All devices together held as much as vm.dirty_ratio or vm.dirty_bytes allows.",
                MORE_MEMORY,
            ),
            Self::Cgroup => (
                "a cgroup's limit",
                "The writer's cgroup held as much as its memory limit, or its own speed, allows.",
                "Raise the cgroup's memory.max, memory.high or io.max. If it has none, its data drains \
                 slowly beside that of others, and a longer wbpace set --backlog allows it more.",
            ),
            Self::Max => (
                "the device's cap",
                "It is set by max_bytes, max_ratio or strict_limit.",
                "Raise it with wbpace set --max-bytes, or lift it with --max-ratio 100 --strict-limit off.",
            ),
            Self::Stalled => (
                "a stalled device",
                "It completed nothing, so it was given nothing more.",
                "No setting helps: check the device, its link or its server, and the kernel's log.",
            ),
            Self::Rule => (
                "a rule",
                "It limits the rate or the dirty data of a process or a cgroup.",
                "wbpace limit --list shows the rules, and wbpace limit changes them.",
            ),
            Self::RateRule => (
                "a rate rule",
                "The writer was held to a rate, whatever the device could take.",
                "Find it with wbpace limit --list, and raise its --rate.",
            ),
            Self::DirtyRule => (
                "a rule's cap on dirty data",
                "The writer's cgroup held as much as its rule allows.",
                "Find it with wbpace limit --list, and raise its --max-dirty.",
            ),
            Self::HardLimit => (
                "the hard limit",
                "Dirty data had reached the limit itself, and writers stood still until some was written.",
                "Look for a slow or stalled device that holds the dirty data, and cap it with its \
                 max_bytes and strict_limit.",
            ),
            Self::Limit => (
                "the dirty limit",
                "Writers were paced to keep dirty data near the setpoint. In the stock kernel the limit is \
                 that of vm.dirty_ratio or vm.dirty_bytes, or a memory cgroup's part of it. Under wbpace's \
                 adaptive policy it can also be the device's time bound.",
                MORE_MEMORY,
            ),
            Self::Share => (
                "the device's share of the dirty limit",
                "The device held more than its recent speed earns it, or than max_ratio allows.",
                "Raise the device's min_ratio, or its max_ratio if that is set.",
            ),
            Self::Strict => (
                "a cap of its own",
                "Writers paused far below the dirty limit. That takes strict_limit, which FUSE always has, \
                 or a rule of wbpace.",
                "Raise the device's max_ratio or clear its strict_limit, or see wbpace limit --list.",
            ),
            Self::Unknown => (
                "a limit that the report cannot tell",
                "No sample of the device fits these pauses.",
                "Record for longer, or with fewer writers on the device.",
            ),
        };
        Words {
            name,
            meaning,
            remedy,
        }
    }
}
