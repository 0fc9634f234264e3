// SPDX-License-Identifier: GPL-2.0
//! Finds what the rules match on this machine, without changing anything.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

use anyhow::{Context, Result};

use super::file::{Conditions, Rule, Settings};
use crate::control::knobs::{policy, Knobs};
use crate::control::module::Parameters;
use crate::control::rules::{Limits, Rules, Subject};
use crate::control::transaction::Step;
use crate::system::block::Block;
use crate::system::cgroup::{Cgroup, Hierarchy};
use crate::system::identity::Superblock;
use crate::system::mounts::Mount;
use crate::system::topology::{Device, Topology};
use crate::system::{target, Host};
use crate::text::warn;

/// Something on the machine, and the values that the file gives it.
pub enum Change {
    Module(Parameters),
    Device(Device, Knobs),
    Cgroup(Cgroup, Limits),
}

/// A change, and the lines of the rules that it was merged from.
pub struct Item {
    pub change: Change,
    lines: Vec<usize>,
}

impl Item {
    fn origin(&self) -> String {
        let lines: Vec<_> = self.lines.iter().map(usize::to_string).collect();
        format!(
            "line{} {}",
            if lines.len() == 1 { "" } else { "s" },
            lines.join(", ")
        )
    }

    pub fn describe(&self) -> String {
        let origin = self.origin();
        match &self.change {
            Change::Module(parameters) => format!("module: {parameters} ({origin})"),
            Change::Device(device, knobs) => format!("{}: {knobs} ({origin})", device.title()),
            Change::Cgroup(cgroup, limits) => {
                format!("cgroup {}: {limits} ({origin})", cgroup.name.display())
            }
        }
    }

    /// Warns if the watchdog keeps the values from having their effect.
    pub fn caution(&self, host: &Host) {
        if let Change::Device(device, _) = &self.change {
            policy::tripped(host, device).inspect(|caution| warn(caution));
        }
    }

    /// Refuses what is wrong only in combination, or only on this machine.
    pub fn check(&self, host: &Host) -> Result<()> {
        match &self.change {
            Change::Module(parameters) => parameters
                .check_known(host)
                .and_then(|()| policy::require_known(host, parameters.policy)),
            Change::Device(device, knobs) => knobs
                .check_order()
                .and_then(|()| knobs.check_known(host))
                .with_context(|| device.title()),
            Change::Cgroup(cgroup, limits) => limits.check_for(cgroup),
        }
        .with_context(|| self.origin())
    }

    pub fn steps(&self, host: &Host, rules: &Rules) -> Result<Vec<Step>> {
        self.check(host)?;
        let mut steps = match &self.change {
            Change::Module(parameters) => parameters.steps(host)?,
            Change::Device(device, knobs) => knobs.steps(host, device)?,
            Change::Cgroup(cgroup, limits) => {
                let title = format!("cgroup {}", cgroup.name.display());
                vec![rules.step(host, Subject::Cgroup(cgroup.id), &title, *limits)]
            }
        };
        for step in &mut steps {
            step.action += &format!(" ({})", self.origin());
        }
        Ok(steps)
    }
}

/// What applies where.
pub struct Plan {
    pub items: Vec<Item>,
    /// The lines of the rules that match nothing.
    pub idle: BTreeSet<usize>,
}

impl Plan {
    /// With `only`, the plan is for that target's devices and nothing else.
    pub fn make(host: &Host, settings: &Settings, only: Option<&Path>) -> Result<Self> {
        let topology = Topology::read(host)?;
        let mut matcher = Matcher {
            host,
            topology: &topology,
            superblocks: HashMap::new(),
        };
        if let Some(path) = only {
            let devices = target::resolve(&topology, path)?;
            let items = devices
                .into_iter()
                .filter_map(|device| matcher.item(device, &settings.devices));
            return Ok(Self {
                items: items.collect(),
                idle: BTreeSet::new(),
            });
        }

        let module = settings
            .module
            .iter()
            .filter(|rule| rule.values != Parameters::default());
        let mut items: Vec<_> = module
            .map(|rule| Item {
                change: Change::Module(rule.values),
                lines: vec![rule.line],
            })
            .collect();
        let devices = topology.devices().into_iter();
        items.extend(devices.filter_map(|device| matcher.item(device, &settings.devices)));
        if let Some(hierarchy) = Hierarchy::find(host, &topology.mounts) {
            items.extend(cgroup_items(&hierarchy, settings)?);
        }

        let lines = settings.devices.iter().map(|rule| rule.line);
        let mut idle: BTreeSet<_> = lines
            .chain(settings.cgroups.iter().map(|rule| rule.line))
            .collect();
        for line in items.iter().flat_map(|item| &item.lines) {
            idle.remove(line);
        }
        Ok(Self { items, idle })
    }
}

fn cgroup_items(hierarchy: &Hierarchy, settings: &Settings) -> Result<Vec<Item>> {
    let mut merged = BTreeMap::new();
    for rule in &settings.cgroups {
        let search = rule.subject.search(hierarchy);
        let search = search.with_context(|| format!("line {}", rule.line))?;
        for remark in search.remarks {
            warn(&format!("line {}: {remark}", rule.line));
        }
        for cgroup in search.found {
            let (_, limits, lines) = merged.entry(cgroup.name.clone()).or_insert((
                cgroup,
                Limits::default(),
                Vec::new(),
            ));
            *limits = rule.values.over(*limits);
            lines.push(rule.line);
        }
    }
    let mut items: Vec<_> = merged
        .into_values()
        .map(|(cgroup, limits, lines)| Item {
            change: Change::Cgroup(cgroup, limits),
            lines,
        })
        .collect();
    items.sort_by(|a, b| a.lines.cmp(&b.lines));
    Ok(items)
}

struct Matcher<'a> {
    host: &'a Host,
    topology: &'a Topology,
    /// By device name. Reading one may touch the device, so it is done on demand and once.
    superblocks: HashMap<String, Superblock>,
}

impl Matcher<'_> {
    fn item(&mut self, device: Device, rules: &[Rule<Conditions, Knobs>]) -> Option<Item> {
        let (mut knobs, mut lines) = (Knobs::default(), Vec::new());
        for rule in rules
            .iter()
            .filter(|rule| self.matches(&device, &rule.subject))
        {
            knobs = rule.values.over(knobs);
            lines.push(rule.line);
        }
        (!lines.is_empty()).then_some(Item {
            change: Change::Device(device, knobs),
            lines,
        })
    }

    fn matches(&mut self, device: &Device, wanted: &Conditions) -> bool {
        let topology = self.topology;
        let is_the_mount = |mount: &Mount| {
            wanted
                .mount
                .as_ref()
                .is_none_or(|point| *point == mount.point && topology.mounts.is_visible(mount))
                && wanted
                    .filesystem
                    .as_ref()
                    .is_none_or(|name| is_of_type(mount, name))
        };
        let any_mount = wanted.mount.is_none() && wanted.filesystem.is_none();
        let any_superblock = wanted.uuid.is_none() && wanted.label.is_none();
        (any_mount || device.mounts.iter().any(is_the_mount))
            && wanted.bus.is_none_or(|bus| {
                device
                    .blocks
                    .iter()
                    .any(|block| bus.carries(topology, block))
            })
            && (any_superblock
                || device
                    .blocks
                    .iter()
                    .any(|block| self.holds(device, block, wanted)))
    }

    /// Whether `block` has the wanted filesystem, and its writes are buffered on `device`.
    fn holds(&mut self, device: &Device, block: &Block, wanted: &Conditions) -> bool {
        let found = self
            .superblocks
            .entry(block.name.clone())
            .or_insert_with(|| {
                Superblock::of(self.host, block)
                    .inspect_err(|error| warn(error))
                    .unwrap_or_default()
            });
        let bypasses_device = found.kind.as_deref() == Some("btrfs") && device.bdi == block.bdi;
        !bypasses_device
            && (wanted.uuid.is_none()
                || wanted.uuid == found.uuid.as_deref().map(str::to_lowercase))
            && (wanted.label.is_none() || wanted.label == found.label)
    }
}

/// `fuse` stands for `fuse.sshfs` and its like too, and `nfs` for `nfs4`.
fn is_of_type(mount: &Mount, name: &str) -> bool {
    let kind = mount.fs_type.to_lowercase();
    kind == name || kind.split('.').next() == Some(name) || (name, kind.as_str()) == ("nfs", "nfs4")
}
