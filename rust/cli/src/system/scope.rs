// SPDX-License-Identifier: GPL-2.0

//! Transient scopes of systemd, which unlike a cgroup below a login shell's get controllers.

use std::path::Path;
use std::process;
use std::time::Duration;

use anyhow::{ensure, Context, Result};

use super::cgroup::{Cgroup, Hierarchy};
use super::{read_text, unit, Host};
use crate::wait;

/// systemd moves the process some time after it has answered.
const MOVING_TIME: Duration = Duration::from_secs(25);

/// Files that limit a cgroup unless they are empty or start with `max`.
const LIMITS: [&str; 5] = [
    "cpu.max",
    "io.max",
    "memory.high",
    "memory.max",
    "memory.swap.max",
];

/// Where a scope goes that stands in for a cgroup below another.
pub struct Place {
    slice: Option<String>,
    /// The cgroups between that slice and the other one, the unit's first.
    pub left: Vec<Cgroup>,
}

impl Place {
    /// `None` on a host without systemd.
    pub fn beside(host: &Host, hierarchy: &Hierarchy, home: &Cgroup) -> Option<Self> {
        host.path("/run/systemd/system").is_dir().then_some(())?;
        let below_top = home.name.ancestors().filter(|name| name.parent().is_some());
        let get = |name: &Path| hierarchy.get(name).ok();
        let mut path: Vec<_> = below_top.map(get).collect::<Option<_>>()?;
        path.reverse();
        let slices = path.iter().take_while(|it| unit::is_slice(it)).count();
        let left = path.split_off(slices);
        Some(Self {
            slice: path.last().map(unit::name_of),
            left,
        })
    }

    /// Whether a process that moves there would escape one of the kernel's limits.
    pub fn escapes_a_limit(&self) -> bool {
        let files = (self.left.iter()).flat_map(|cgroup| LIMITS.map(|name| cgroup.dir.join(name)));
        files
            .filter_map(|file| read_text(file).ok())
            .any(|text| !text.is_empty() && !text.starts_with("max"))
    }

    /// Moves this process to a new scope. That ends with its last process, or when the unit that it
    /// has left is stopped.
    pub fn enter(&self, host: &Host, hierarchy: &Hierarchy, name: &str) -> Result<Cgroup> {
        let pid = process::id().to_string();
        let unit = self.left.first().map(unit::name_of);
        let mut properties = vec![
            vec!["PIDs", "au", "1", &pid],
            vec!["MemoryAccounting", "b", "true"],
            vec!["CollectMode", "s", "inactive-or-failed"],
        ];
        properties.extend(self.slice.iter().map(|slice| vec!["Slice", "s", slice]));
        let units = unit.iter().filter(|unit| unit::has_cgroup(unit));
        properties.extend(units.map(|unit| vec!["PartOf", "as", "1", unit]));

        let output = (host.program("busctl")?)
            .args([
                "call",
                "--",
                "org.freedesktop.systemd1",
                "/org/freedesktop/systemd1",
            ])
            .args(["org.freedesktop.systemd1.Manager", "StartTransientUnit"])
            .args([
                "ssa(sv)a(sa(sv))",
                name,
                "fail",
                &properties.len().to_string(),
            ])
            .args(properties.concat())
            .arg("0")
            .output()
            .context("cannot run busctl")?;
        let complaint = String::from_utf8_lossy(&output.stderr);
        ensure!(output.status.success(), "{}", complaint.trim());
        let scope = || hierarchy.own(host).ok().filter(|own| own.leaf() == name);
        wait::until(MOVING_TIME, || scope().is_some());
        scope().with_context(|| format!("{name} has not started"))
    }
}
