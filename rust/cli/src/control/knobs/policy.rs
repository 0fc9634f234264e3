// SPDX-License-Identifier: GPL-2.0
//! What has no effect under a device's policy.

use super::{Knobs, Standing};
use crate::control::figures::bdi_dir;
use crate::control::module::{self, Parameters};
use crate::control::values::{Override, Policy};
use crate::system::topology::{Device, Topology, BDI_CLASS};
use crate::system::{children, read_text, Host};

/// What to tell someone who changes a device that the watchdog has handed to the stock code.
fn tripped(host: &Host, device: &Device) -> Option<String> {
    let standing = Standing::read(host, &device.bdi).ok()?;
    standing.tripped.then(|| {
        format!(
            "{}: the watchdog has handed it to the stock code, where it stays whatever is set; \
             `wbpace rearm {}` takes it back",
            device.title(),
            device.bdi
        )
    })
}

fn loaded(host: &Host) -> Option<Policy> {
    module::policy(host).ok()?.parse().ok()
}

/// Names those of `knobs` that `policy` ignores. Only `adaptive` has a time bound.
fn ignored(knobs: Knobs, policy: Policy) -> Option<String> {
    let keys = [
        knobs.backlog.and_then(Override::own).map(|_| "backlog"),
        knobs.scope.and_then(Override::own).map(|_| "scope"),
        knobs.removable.and_then(Override::own).map(|_| "removable"),
    ];
    let keys: Vec<_> = keys.into_iter().flatten().collect();
    let verb = if keys.len() == 1 { "has" } else { "have" };
    (policy != Policy::Adaptive && !keys.is_empty()).then(|| {
        format!(
            "{} {verb} no effect under the policy {policy}",
            keys.join(" and ")
        )
    })
}

/// Why `knobs` will not have their effect on `device`. `planned` is a new policy for the module.
pub fn cautions(
    host: &Host,
    device: &Device,
    knobs: Knobs,
    planned: Option<Policy>,
) -> Vec<String> {
    let own = match knobs.policy {
        Some(policy) => policy.own(),
        None => {
            let setting = Standing::read(host, &device.bdi).ok().map(|it| it.setting);
            setting.filter(|&policy| Some(policy) != loaded(host))
        }
    };
    let policy = own.or(planned).or_else(|| loaded(host));
    let ignored = policy.and_then(|policy| ignored(knobs, policy));
    let ignored = ignored.map(|keys| format!("{}: {keys}, only under adaptive", device.title()));
    tripped(host, device).into_iter().chain(ignored).collect()
}

/// Why the module's `parameters` will not have their effect.
pub fn module_caution(host: &Host, parameters: Parameters) -> Option<String> {
    let Parameters {
        policy,
        backlog,
        scope,
    } = parameters;
    let knobs = Knobs {
        backlog,
        scope,
        ..Knobs::default()
    };
    let keys = ignored(knobs, policy.or_else(|| loaded(host))?)?;
    Some(format!(
        "module: {keys}, only on devices that are set to adaptive"
    ))
}

/// Where limits for processes and cgroups have no effect. `planned` is a new policy for the module.
pub fn rules_caution(host: &Host, planned: Option<Policy>) -> Option<String> {
    let place = if planned.or_else(|| loaded(host)) == Some(Policy::Kernel) {
        "devices that follow the module".to_owned()
    } else {
        let is_stock = |bdi: &String| {
            read_text(bdi_dir(host, bdi).join("wbpace/policy")).is_ok_and(|name| name == "kernel")
        };
        let mut bdis = children(host.path(BDI_CLASS));
        bdis.retain(is_stock);
        if bdis.is_empty() {
            return None;
        }
        let devices = Topology::read(host).ok()?.devices();
        let stock = devices.iter().filter(|device| bdis.contains(&device.bdi));
        stock.map(Device::title).collect::<Vec<_>>().join(", ")
    };
    Some(format!(
        "limits have no effect under the policy kernel, and so none on {place}"
    ))
}
