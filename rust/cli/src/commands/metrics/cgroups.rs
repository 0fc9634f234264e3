// SPDX-License-Identifier: GPL-2.0
//! The metrics of each cgroup that has a rule: its limits, and what the kernel counts for its
//! subtree.

use std::collections::HashSet;
use std::path::Path;

use anyhow::Result;

use super::devices;
use super::page::Page;
use crate::control::rules::{Limits, Rules, Subject};
use crate::system::cache::Unwritten;
use crate::system::cgroup::Hierarchy;
use crate::system::topology::Device;
use crate::system::{read_text, Host};
use crate::text;

/// A cgroup with a rule.
struct Ruled {
    label: String,
    limits: Limits,
    unwritten: Option<Unwritten>,
    /// The text of `io.stat`, which is empty without that controller.
    io: String,
}

/// A name after `wbpace_`, its help text, and its value for a cgroup if it has one.
type Metric = (&'static str, &'static str, fn(&Ruled) -> Option<u64>);

const METRICS: &[Metric] = &[
    (
        "cgroup_rate_limit_bytes_per_second",
        "Most data that the rule lets the cgroup dirty.",
        |c| unless_unset(c.limits.rate?.0),
    ),
    (
        "cgroup_weight",
        "Share of a saturated device that the rule gives; 100 is normal.",
        |c| unless_unset(c.limits.weight?.0),
    ),
    (
        "cgroup_max_dirty_bytes",
        "Largest backlog that the rule allows the cgroup.",
        |c| unless_unset(c.limits.max_dirty?.0),
    ),
    (
        "cgroup_backlog_bytes",
        "Data of the cgroup that is dirty or being written.",
        |c| c.unwritten.map(Unwritten::total),
    ),
];

fn unless_unset(value: u64) -> Option<u64> {
    (value > 0).then_some(value)
}

impl Ruled {
    /// A disk's bdi has the disk's number as its name, and so has its line of `io.stat`.
    fn written_to(&self, device: &Device) -> Option<u64> {
        let mut pairs = after(&device.bdi, &self.io)?.split(' ');
        pairs
            .find_map(|pair| pair.strip_prefix("wbytes="))?
            .parse()
            .ok()
    }
}

/// The rest of the line whose first word is `key`.
fn after<'a>(key: &str, text: &'a str) -> Option<&'a str> {
    text.lines()
        .find_map(|line| line.strip_prefix(key)?.strip_prefix(' '))
}

pub fn add(page: &mut Page, host: &Host, present: &[Device]) -> Result<()> {
    let cgroups = ruled(host)?;
    for (name, help, value) in METRICS {
        let mut family = page.family(name, help);
        for cgroup in &cgroups {
            if let Some(value) = value(cgroup) {
                family.sample(&[("cgroup", &cgroup.label)], value);
            }
        }
    }
    // A sum over the devices would count stacked ones twice, and fall when one is unplugged.
    let mut family = page.family(
        "cgroup_written_bytes_total",
        "Data that the cgroup has sent to a disk, with direct I/O.",
    );
    for cgroup in &cgroups {
        for device in present {
            if let Some(bytes) = cgroup.written_to(device) {
                let [bdi, name] = devices::labels(device);
                family.sample(&[("cgroup", &cgroup.label), bdi, name], bytes);
            }
        }
    }
    Ok(())
}

/// The cgroups that have a rule, without those that have ended or are outside this namespace.
fn ruled(host: &Host) -> Result<Vec<Ruled>> {
    let rules = Rules::read(host)?;
    let ids = rules.0.keys().filter_map(|subject| match subject {
        Subject::Cgroup(id) => Some(*id),
        Subject::Process(_) => None,
    });
    let ids: HashSet<_> = ids.collect();
    if ids.is_empty() {
        return Ok(Vec::new());
    }
    let hierarchy = Hierarchy::require(host)?;
    let mut paths: Vec<_> = hierarchy.names(&ids).into_iter().collect();
    paths.sort();
    let mut taken = HashSet::new();
    let mut all = Vec::new();
    for (id, path) in paths {
        let Some(cgroup) = hierarchy.lookup(&path)? else {
            continue;
        };
        all.push(Ruled {
            label: unique_label(&path, id, &mut taken),
            limits: rules.of(Subject::Cgroup(id)),
            unwritten: Unwritten::of_cgroup(&cgroup),
            io: read_text(cgroup.dir.join("io.stat")).unwrap_or_default(),
        });
    }
    Ok(all)
}

/// Paths that differ only in what cannot be printed would give one series twice, which
/// node_exporter refuses. The later of them gets its id added.
pub fn unique_label(path: &Path, id: u64, taken: &mut HashSet<String>) -> String {
    let mut label = text::clean(&path.to_string_lossy());
    while !taken.insert(label.clone()) {
        label += &format!(" ({id})");
    }
    label
}
