// SPDX-License-Identifier: GPL-2.0
//! Finds what the rules match on this machine, without changing anything.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Error, Result};

use super::matcher::Matcher;
use super::rule::{Place, Rule, Settings};
use super::target::Target;
use super::values::Values;
use crate::control::knobs::policy;
use crate::control::values::Policy;
use crate::system::cgroup::Hierarchy;
use crate::system::topology::Topology;
use crate::system::{target, Host};

/// Something on the machine, and the rules that match it, if any.
pub struct Item {
    pub target: Target,
    pub rules: Vec<(Place, Values)>,
    /// More rules may match than these, so nothing is undone.
    pub partial: bool,
}

impl Item {
    pub fn new(target: Target) -> Self {
        Self {
            target,
            rules: Vec::new(),
            partial: false,
        }
    }

    fn add<S, V: Copy + Into<Values>>(&mut self, rule: &Rule<S, V>) {
        let values: Values = rule.values.into();
        if !values.is_empty() {
            self.rules.push((rule.place.clone(), values));
        }
    }

    /// The later rule wins, key by key.
    pub fn wanted(&self) -> Values {
        let rules = self.rules.iter();
        rules.fold(Values::default(), |earlier, (_, values)| {
            values.over(earlier)
        })
    }

    /// Where its rules are written.
    pub fn origin(&self) -> String {
        let places: Vec<_> = self.rules.iter().map(|(place, _)| place).collect();
        match places[..] {
            [] => "a rule that has gone".to_owned(),
            _ => Place::list(&places),
        }
    }
}

/// How much a plan covers.
#[derive(Clone, Copy)]
pub enum Reach<'a> {
    /// That target's devices and nothing else.
    Target(&'a Path),
    Machine,
    /// The machine, with a search for what each idle rule may have meant.
    Explained,
}

/// What applies where.
#[derive(Default)]
pub struct Plan {
    /// The module and each device, and the cgroups that a rule matches.
    pub items: Vec<Item>,
    /// The rules that match nothing, each with its near miss.
    pub idle: BTreeMap<Place, Option<String>>,
    /// Why some rules can match nothing.
    pub failures: Vec<Error>,
    /// How names were read, where that is in doubt.
    pub remarks: Vec<String>,
    /// Present if the plan covers cgroups.
    pub hierarchy: Option<Hierarchy>,
}

impl Plan {
    pub fn make(host: &Host, settings: &Settings, reach: Reach) -> Result<Self> {
        let topology = Topology::read(host)?;
        let mut plan = Self::default();
        if !matches!(reach, Reach::Target(_)) {
            let mut module = Item::new(Target::Module);
            settings.modules.iter().for_each(|rule| module.add(rule));
            plan.items.push(module);
        }
        plan.add_devices(host, &topology, settings, reach)?;
        match reach {
            Reach::Target(_) => plan.idle.clear(),
            _ => plan.add_cgroups(Hierarchy::find(host, &topology.mounts), settings, reach),
        }
        Ok(plan)
    }

    fn add_devices(
        &mut self,
        host: &Host,
        topology: &Topology,
        settings: &Settings,
        reach: Reach,
    ) -> Result<()> {
        let devices = match reach {
            Reach::Target(path) => target::resolve(topology, path)?,
            _ => topology.devices(),
        };
        let mut matcher = Matcher::new(host, topology);
        let mut items: Vec<_> = devices
            .iter()
            .map(|it| Item::new(Target::Device(it.clone())))
            .collect();
        for rule in &settings.devices {
            let conditions = matcher.as_meant(&rule.subject);
            let mut idle = true;
            for (device, item) in devices.iter().zip(&mut items) {
                if matcher.matches(device, &conditions) {
                    item.add(rule);
                    idle = false;
                }
                item.partial = matcher.is_unsure_of(device);
            }
            if idle {
                let hint =
                    matches!(reach, Reach::Explained).then(|| matcher.near_miss(&conditions));
                self.idle.insert(rule.place.clone(), hint.flatten());
            }
        }
        self.items.extend(items);
        Ok(())
    }

    fn add_cgroups(&mut self, hierarchy: Option<Hierarchy>, settings: &Settings, reach: Reach) {
        let mut items = BTreeMap::new();
        for rule in &settings.cgroups {
            let place = &rule.place;
            let Some(hierarchy) = &hierarchy else {
                self.idle
                    .insert(place.clone(), Some("cgroup v2 is not mounted".to_owned()));
                continue;
            };
            let search = match rule.subject.search(hierarchy) {
                Ok(search) => search,
                Err(error) => {
                    self.failures.push(error.context(place.clone()));
                    continue;
                }
            };
            self.remarks.extend(
                search
                    .remarks
                    .iter()
                    .map(|remark| format!("{place}: {remark}")),
            );
            if search.found.is_empty() {
                let hint =
                    matches!(reach, Reach::Explained).then(|| rule.subject.near_miss(hierarchy));
                self.idle.insert(place.clone(), hint.flatten());
            }
            for cgroup in search.found {
                let item = items.entry(cgroup.name.clone());
                item.or_insert_with(|| Item::new(Target::Cgroup(cgroup)))
                    .add(rule);
            }
        }
        self.items.extend(items.into_values());
        self.hierarchy = hierarchy;
    }

    /// A line for each rule that matches nothing.
    pub fn idle_lines(&self) -> impl Iterator<Item = String> + '_ {
        self.idle.iter().map(|(place, hint)| {
            let hint = hint.as_ref().map(|hint| format!("; {hint}"));
            format!(
                "the rule at {place} matches nothing now{}",
                hint.unwrap_or_default()
            )
        })
    }

    /// Warnings about rules that do not have the effect that they seem to have.
    pub fn cautions(&self, host: &Host) -> Vec<String> {
        let planned: Option<Policy> = self
            .items
            .first()
            .and_then(|it| it.wanted().parameters.policy);
        let mut all = self.remarks.clone();
        for item in self.items.iter().filter(|item| !item.rules.is_empty()) {
            let cautions = item.target.cautions(host, item.wanted(), planned);
            all.extend(
                cautions
                    .iter()
                    .map(|it| format!("{it} ({})", item.origin())),
            );
        }
        if self
            .items
            .iter()
            .any(|item| item.wanted().limits.restrains())
        {
            all.extend(policy::rules_caution(host, planned));
        }
        all
    }
}
