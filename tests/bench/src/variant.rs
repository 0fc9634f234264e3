// SPDX-License-Identifier: GPL-2.0
//! A scenario with its settings: one entry of the catalogue.

use crate::config::{Conditions, Config};
use crate::figure::Figure;

#[derive(Debug, Clone)]
pub struct Variant {
    pub name: String,
    /// The file in `tests/scenarios`, without `.sh`.
    pub scenario: &'static str,
    pub configs: &'static [Config],
    pub figures: Vec<Figure>,
    /// Shell commands that run before the scenario.
    setup: Vec<String>,
    observed: bool,
}

impl Variant {
    pub fn new(scenario: &'static str, figures: impl Into<Vec<Figure>>) -> Self {
        Self {
            name: scenario.to_owned(),
            scenario,
            configs: Config::ALL,
            figures: figures.into(),
            setup: Vec::new(),
            observed: true,
        }
    }

    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.name = name.into();
        self
    }

    pub fn setup(mut self, command: impl Into<String>) -> Self {
        self.setup.push(command.into());
        self
    }

    pub fn only(mut self, configs: &'static [Config]) -> Self {
        self.configs = configs;
        self
    }

    /// Takes no data for plots, because that would add to the CPU time that is measured.
    pub fn unobserved(mut self) -> Self {
        self.observed = false;
        self
    }

    /// `steady-10` answers to that name and to `steady`; `xfs-fsync` also to `xfs` and `fs-fsync`.
    pub fn answers_to(&self, word: &str) -> bool {
        let rest = self.name.strip_prefix(word);
        word == self.scenario || rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
    }

    /// What the guest runs.
    pub fn script(&self, config: Config, conditions: Conditions) -> String {
        let mut lines = vec![format!("SPEED_PERMILLE={}", conditions.speed_permille)];
        if config == Config::Tuned {
            lines.push("HAND_TUNED=1".into());
        }
        lines.extend(self.setup.iter().cloned());
        lines.push(". /lib/scenario.sh".into());
        lines.push(". /tests/scenarios/support/speed.sh".into());
        let scenario = format!(". /tests/scenarios/{}.sh", self.scenario);
        if self.observed {
            lines.push(". /tests/scenarios/support/observe.sh".into());
            lines.extend(["start_observing".into(), scenario, "stop_observing".into()]);
        } else {
            lines.push(scenario);
        }
        lines.push(". /tests/scenarios/support/survived.sh".into());
        lines.join("\n") + "\n"
    }
}
