// SPDX-License-Identifier: GPL-2.0
//! What a rule can give values to, and how they are read and written there.

use anyhow::{Context, Result};

use super::values::Values;
use crate::control::knobs::{policy, Knobs};
use crate::control::module::{self, Parameters};
use crate::control::rules::{Rules, Subject};
use crate::control::transaction::Step;
use crate::control::values::{Override, Policy, Scope};
use crate::system::cgroup::Cgroup;
use crate::system::topology::Device;
use crate::system::{read_text, Host};

#[derive(Clone)]
pub enum Target {
    Module,
    Device(Device),
    Cgroup(Cgroup),
}

impl Target {
    pub fn title(&self) -> String {
        match self {
            Self::Module => "module".to_owned(),
            Self::Device(device) => device.title(),
            Self::Cgroup(cgroup) => cgroup.title(),
        }
    }

    /// Refuses what is wrong only in combination, or only on this machine.
    pub fn check(&self, values: Values) -> Result<()> {
        let Values { knobs, limits, .. } = values;
        match self {
            Self::Module => Ok(()),
            Self::Device(device) => knobs.check_order().with_context(|| device.title()),
            Self::Cgroup(cgroup) => limits.check_for(cgroup),
        }
    }

    /// Tells which of `values` have no effect, if the module is given the policy `planned`.
    pub fn cautions(&self, host: &Host, values: Values, planned: Option<Policy>) -> Vec<String> {
        match self {
            Self::Module => Vec::from_iter(policy::module_caution(host, values.parameters)),
            Self::Device(device) => policy::cautions(host, device, values.knobs, planned),
            // The same holds for all cgroups, so it is said once.
            Self::Cgroup(_) => Vec::new(),
        }
    }

    /// The values that would put it back as it is now.
    pub fn read(&self, host: &Host, rules: &Rules) -> Result<Values> {
        Ok(match self {
            Self::Module => parameters(host)?.into(),
            Self::Device(device) => Knobs::read(host, &device.bdi)?.into(),
            Self::Cgroup(cgroup) => rules.of(Subject::Cgroup(cgroup.id)).into(),
        })
    }

    /// Those of `given` that it still has.
    pub fn still_has(&self, host: &Host, rules: &Rules, given: Values) -> Result<Values> {
        if let Self::Device(device) = self {
            return given.knobs.still_on(host, &device.bdi).map(Values::from);
        }
        let mut now = self.read(host, rules)?;
        let scope = &mut now.parameters.scope;
        if (given.parameters.scope, *scope)
            == (Some(Override::Default), Some(Override::Own(Scope::Auto)))
        {
            *scope = given.parameters.scope;
        }
        Ok(given.without(given.without(now)))
    }

    pub fn steps(&self, host: &Host, rules: &Rules, values: Values) -> Result<Vec<Step>> {
        match self {
            _ if values.is_empty() => Ok(Vec::new()),
            Self::Module => values.parameters.steps(host),
            Self::Device(device) => values.knobs.steps(host, device),
            Self::Cgroup(cgroup) => {
                let subject = Subject::Cgroup(cgroup.id);
                Ok(vec![rules.step(
                    host,
                    subject,
                    &cgroup.title(),
                    values.limits,
                )])
            }
        }
    }
}

fn parameters(host: &Host) -> Result<Parameters> {
    let backlog = match read_text(module::dir(host).join("parameters/backlog_origin"))?.as_str() {
        "default" => Override::Default,
        _ => Override::Own(module::backlog(host)?),
    };
    Ok(Parameters {
        policy: Some(module::policy(host)?.parse()?),
        backlog: Some(backlog),
        scope: Some(module::scope(host)?.parse()?),
    })
}
