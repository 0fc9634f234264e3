// SPDX-License-Identifier: GPL-2.0
//! Limits for processes and cgroups, in `/proc/fs/wbpace/rules`.

use std::collections::BTreeMap;
use std::fmt;

use anyhow::{bail, Context, Result};
use nix::libc;
use serde::{Deserialize, Serialize};

use super::knobs::policy;
use super::transaction::{Step, Write};
use super::values::{news, rate_argument, size_argument, DirtyCap, RateLimit, Weight};
use crate::system::cgroup::Cgroup;
use crate::system::{read_text, Host};
use crate::text::warn;
use crate::units::{Rate, Size};

const FILE: &str = "/proc/fs/wbpace/rules";

/// Whom a rule is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    Process(u32),
    Cgroup(u64),
}

impl Subject {
    pub fn cgroup(self) -> Option<u64> {
        match self {
            Self::Cgroup(id) => Some(id),
            Self::Process(_) => None,
        }
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Process(pid) => write!(f, "pid {pid}"),
            Self::Cgroup(id) => write!(f, "cgroup {id}"),
        }
    }
}

/// The keys of a rule. What is `None` keeps its value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, clap::Args)]
#[group(id = "limits", multiple = true)]
pub struct Limits {
    /// The most bytes dirtied per second, on all devices together, or none. Direct I/O is not limited; io.max does that
    #[arg(long, allow_hyphen_values = true, value_parser = rate_argument)]
    pub rate: Option<RateLimit>,
    /// The share of a saturated device, from 1 to 10000 where 100 is normal, or none
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    pub weight: Option<Weight>,
    /// The most bytes that a cgroup may have dirty or being written, or none
    #[arg(long, value_name = "SIZE", allow_hyphen_values = true)]
    #[arg(value_parser = size_argument::<DirtyCap>)]
    pub max_dirty: Option<DirtyCap>,
}

impl Limits {
    /// The limits of a subject without a rule.
    pub const NONE: Self = Self {
        rate: Some(RateLimit(0)),
        weight: Some(Weight(0)),
        max_dirty: Some(DirtyCap(0)),
    };

    /// These settings, and those of `earlier` where these have none.
    pub fn over(self, earlier: Self) -> Self {
        Self {
            rate: self.rate.or(earlier.rate),
            weight: self.weight.or(earlier.weight),
            max_dirty: self.max_dirty.or(earlier.max_dirty),
        }
    }

    /// These settings, without those that `done` has too.
    pub fn without(self, done: Self) -> Self {
        Self {
            rate: news(self.rate, done.rate),
            weight: news(self.weight, done.weight),
            max_dirty: news(self.max_dirty, done.max_dirty),
        }
    }

    /// Whether it sets a limit, and does not only lift some.
    pub fn restrains(&self) -> bool {
        self.over(Self::NONE) != Self::NONE
    }

    /// Warns of the devices on which these limits have no effect.
    pub fn caution(&self, host: &Host) {
        if let Some(caution) = policy::rules_caution(host, None).filter(|_| self.restrains()) {
            warn(&caution);
        }
    }

    /// For the commands that set a limit by hand.
    pub fn tell_what_escapes(&self) {
        if self.restrains() {
            warn(&"only buffered writes are limited; for direct I/O, set the cgroup's io.max");
        }
    }

    pub fn caps_dirty(&self) -> bool {
        self.max_dirty.is_some_and(|DirtyCap(bytes)| bytes > 0)
    }

    /// Refuses what the kernel would refuse for this cgroup, with the remedy.
    pub fn check_for(&self, cgroup: &Cgroup) -> Result<()> {
        // Only the true root lacks this file; the top of a cgroup namespace has it.
        if cgroup.name.parent().is_none() && !cgroup.dir.join("cgroup.type").exists() {
            bail!("the root cgroup cannot be limited; name one below it");
        }
        if self.caps_dirty() && !cgroup.has_memory_controller() {
            bail!(
                "a cap on dirty bytes needs the memory controller, which the cgroup {} lacks; \
                 write +memory to its parent's cgroup.subtree_control",
                cgroup.name.display()
            );
        }
        Ok(())
    }

    fn line(&self, subject: Subject) -> String {
        if *self == Self::NONE {
            return format!("{subject} clear");
        }
        let max_dirty = self
            .max_dirty
            .filter(|_| matches!(subject, Subject::Cgroup(_)));
        let keys = [
            self.rate.map(|RateLimit(rate)| format!(" rate={rate}")),
            self.weight
                .map(|Weight(weight)| format!(" weight={weight}")),
            max_dirty.map(|DirtyCap(bytes)| format!(" max_dirty={bytes}")),
        ];
        subject.to_string() + &keys.into_iter().flatten().collect::<String>()
    }
}

impl fmt::Display for Limits {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let part = |name: &str, value: u64, shown: String| match value {
            0 => format!("no {name}"),
            _ => format!("{name} {shown}"),
        };
        let parts = [
            self.rate
                .map(|RateLimit(n)| part("rate limit", n, Rate(n).to_string())),
            self.weight
                .map(|Weight(n)| part("weight", n, n.to_string())),
            self.max_dirty
                .map(|DirtyCap(n)| part("dirty cap", n, Size(n).to_string())),
        ];
        f.write_str(&parts.into_iter().flatten().collect::<Vec<_>>().join(", "))
    }
}

/// The rules in force.
pub struct Rules(pub BTreeMap<Subject, Limits>);

impl Rules {
    pub fn read(host: &Host) -> Result<Self> {
        host.require_root("see or change limits")?;
        let text = read_text(host.path(FILE))?;
        let rule =
            |line| parse(line).with_context(|| format!("cannot understand '{line}' in {FILE}"));
        text.lines().map(rule).collect::<Result<_>>().map(Self)
    }

    pub fn of(&self, subject: Subject) -> Limits {
        self.0.get(&subject).copied().unwrap_or(Limits::NONE)
    }

    /// The step that gives `subject`, which people know as `title`, these limits.
    pub fn step(&self, host: &Host, subject: Subject, title: &str, limits: Limits) -> Step {
        let write = |limits: Limits| Write {
            path: host.path(FILE),
            line: limits.line(subject),
            append: true,
        };
        Step {
            action: format!("change the limits of {title}"),
            write: write(limits),
            undo: write(self.of(subject)),
            explain,
        }
    }
}

fn parse(line: &str) -> Option<(Subject, Limits)> {
    let mut words = line.split_whitespace();
    let subject = match (words.next()?, words.next()?) {
        ("pid", pid) => Subject::Process(pid.parse().ok()?),
        ("cgroup", id) => Subject::Cgroup(id.parse().ok()?),
        _ => return None,
    };
    let mut limits = Limits::NONE;
    // A later module may list keys that this tool does not know.
    for (key, value) in words.filter_map(|word| word.split_once('=')) {
        match key {
            "rate" => limits.rate = Some(RateLimit(value.parse().ok()?)),
            "weight" => limits.weight = Some(Weight(value.parse().ok()?)),
            "max_dirty" => limits.max_dirty = Some(DirtyCap(value.parse().ok()?)),
            _ => {}
        }
    }
    Some((subject, limits))
}

fn explain(code: i32) -> Option<&'static str> {
    Some(match code {
        libc::ESRCH => "there is no such process",
        libc::ENOENT => "the cgroup or the module has gone",
        libc::ERANGE => "a value is outside the module's range",
        libc::EOPNOTSUPP => "a cap on dirty bytes needs the cgroup's memory controller",
        libc::ENOSPC => "the module holds its maximum of 16384 rules",
        libc::EPERM => "that needs root with CAP_SYS_ADMIN",
        _ => return None,
    })
}
