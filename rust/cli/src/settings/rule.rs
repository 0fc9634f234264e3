// SPDX-License-Identifier: GPL-2.0
//! What the settings say, once they have been read and checked.

use std::fmt;
use std::path::PathBuf;

use crate::control::knobs::Knobs;
use crate::control::module::Parameters;
use crate::control::rules::Limits;
use crate::system::identity::Bus;
use crate::system::selector::Selector;

/// The rules of all files, in the order in which they were read.
#[derive(Debug, Default, PartialEq)]
pub struct Settings {
    pub modules: Vec<Rule<(), Parameters>>,
    pub devices: Vec<Rule<Conditions, Knobs>>,
    pub cgroups: Vec<Rule<Selector, Limits>>,
}

impl Settings {
    pub fn append(&mut self, later: Self) {
        self.modules.extend(later.modules);
        self.devices.extend(later.devices);
        self.cgroups.extend(later.cgroups);
    }
}

/// One table of a file.
#[derive(Debug, PartialEq)]
pub struct Rule<Subject, Values> {
    pub place: Place,
    pub subject: Subject,
    pub values: Values,
}

/// Where a rule is written. Places sort in the order of reading.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    /// As `wbpace.toml.d/backup.toml`, unless the rule is in the main file.
    pub drop_in: Option<String>,
    pub line: usize,
}

impl Place {
    /// As `lines 6, 11; line 2 of wbpace.toml.d/backup.toml`.
    pub fn list(places: &[&Self]) -> String {
        let of_one_file = |places: &[&Self]| {
            let lines: Vec<_> = places.iter().map(|place| place.line.to_string()).collect();
            let plural = if lines.len() == 1 { "" } else { "s" };
            let file = places[0].drop_in.as_ref().map(|name| format!(" of {name}"));
            format!(
                "line{plural} {}{}",
                lines.join(", "),
                file.unwrap_or_default()
            )
        };
        let files = places.chunk_by(|a, b| a.drop_in == b.drop_in);
        files.map(of_one_file).collect::<Vec<_>>().join("; ")
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&Self::list(&[self]))
    }
}

/// What a device must be for a rule to match. All that are given must hold.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Conditions {
    pub mount: Option<PathBuf>,
    pub filesystem: Option<String>,
    pub uuid: Option<String>,
    pub label: Option<String>,
    pub bus: Option<Bus>,
}
