// SPDX-License-Identifier: GPL-2.0
//! The names of systemd's units, and where their cgroups are.
//!
//! The system's manager names each cgroup after its unit, and puts it in a slice. So a unit is found
//! without asking systemd, which may not answer yet at boot. The walk never leaves the slices: below
//! a service or scope, other people choose the names.

use std::fmt;
use std::str::FromStr;

use anyhow::{bail, ensure, Error, Result};

use super::cgroup::Cgroup;

const WITH_CGROUP: [&str; 6] = ["service", "scope", "slice", "socket", "mount", "swap"];
const WITHOUT_CGROUP: [&str; 5] = ["timer", "target", "path", "device", "automount"];

/// A unit's full name, or a pattern for such names.
#[derive(Clone, Debug, PartialEq)]
pub struct Unit(pub String);

impl FromStr for Unit {
    type Err = Error;

    /// As with systemctl, a name without a type is a service's. A template means its instances.
    fn from_str(text: &str) -> Result<Self> {
        let name = text.trim();
        ensure!(!name.is_empty(), "the unit's name is empty");
        ensure!(
            !name.contains('/'),
            "'{name}' is a path, not a unit's name such as backup.service"
        );
        ensure!(
            !name.contains(char::is_whitespace),
            "'{name}' has a space, which no unit's name has"
        );
        ensure!(
            name != "-.slice",
            "the root cgroup cannot be limited; name one below it"
        );
        let full = match name.rsplit_once('.') {
            Some((_, kind)) if WITH_CGROUP.contains(&kind) => name.to_owned(),
            Some((_, kind)) if WITHOUT_CGROUP.contains(&kind) => {
                bail!("{name} has no processes; name the service that it starts")
            }
            _ if name.contains(['*', '?']) => name.to_owned(),
            _ => format!("{name}.service"),
        };
        Ok(Self(full.replace("@.", "@*.")))
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// The unit that a cgroup is named after. systemd puts `_` before a name that the kernel might use.
pub fn name_of(cgroup: &Cgroup) -> String {
    let leaf = cgroup.leaf();
    leaf.strip_prefix('_').unwrap_or(&leaf).to_owned()
}

pub fn is_slice(cgroup: &Cgroup) -> bool {
    cgroup.leaf().ends_with(".slice")
}

/// Whether `name` is that of a unit with processes.
pub fn has_cgroup(name: &str) -> bool {
    (name.rsplit_once('.')).is_some_and(|(_, kind)| WITH_CGROUP.contains(&kind))
}

/// The cgroups of the units that run.
pub fn running(top: &Cgroup) -> Vec<Cgroup> {
    let mut units = top.descendants(is_slice);
    units.retain(|cgroup| has_cgroup(&cgroup.leaf()));
    units
}
