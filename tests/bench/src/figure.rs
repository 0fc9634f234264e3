// SPDX-License-Identifier: GPL-2.0
//! A figure that a scenario prints, and the targets that it has to meet.

use crate::config::{Conditions, Config};

#[derive(Debug, Clone)]
pub struct Figure {
    /// As in the scenario's `RESULT` line.
    pub key: &'static str,
    pub label: &'static str,
    pub unit: Unit,
    pub targets: Vec<(Config, Target)>,
}

impl Figure {
    pub fn new(key: &'static str, label: &'static str, unit: Unit) -> Self {
        Self {
            key,
            label,
            unit,
            targets: Vec::new(),
        }
    }

    pub fn target(mut self, configs: &[Config], target: Target) -> Self {
        self.targets
            .extend(configs.iter().map(|config| (*config, target)));
        self
    }

    pub fn adaptive(self, target: Target) -> Self {
        self.target(&[Config::Adaptive], target)
    }

    /// For `adaptive`, both with its defaults and with `backlog_ms` set.
    pub fn paced(self, target: Target) -> Self {
        self.target(&[Config::Adaptive, Config::Bound], target)
    }

    pub fn target_of(&self, config: Config) -> Option<Target> {
        let found = self.targets.iter().find(|(owner, _)| *owner == config);
        found.map(|(_, target)| *target)
    }

    pub fn title(&self) -> String {
        match self.unit.symbol() {
            Some(symbol) => format!("{}, {symbol}", self.label),
            None => self.label.to_owned(),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    MibPerS,
    Mib,
    Seconds,
    Ms,
    Ns,
    Percent,
    Plain,
}

impl Unit {
    pub fn symbol(self) -> Option<&'static str> {
        Some(match self {
            Self::MibPerS => "MiB/s",
            Self::Mib => "MiB",
            Self::Seconds => "s",
            Self::Ms => "ms",
            Self::Ns => "ns",
            Self::Percent => "%",
            Self::Plain => return None,
        })
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Target {
    AtMost(f64),
    AtLeast(f64),
    Between(f64, f64),
    AtMostStock(f64),
    AtLeastStock(f64),
    /// At most a multiple of the stock kernel's figure, plus an allowance in the figure's unit.
    NearStock(f64, f64),
    /// A multiple of the same figure in the named variant, under the same configuration.
    AtMostVariant(f64, &'static str),
}

impl Target {
    /// A rate follows the device's speed, and a write takes longer on a slower device.
    pub fn under(self, conditions: Conditions, unit: Unit) -> Self {
        let factor = match unit {
            Unit::MibPerS => conditions.speed(),
            Unit::Ms => conditions.speed().recip().max(1.0),
            _ => 1.0,
        };
        match self {
            Self::AtMost(bound) => Self::AtMost(bound * factor),
            Self::AtLeast(bound) => Self::AtLeast(bound * factor),
            other => other,
        }
    }

    /// `None` if the target is relative and its `reference` has not been measured.
    pub fn is_met(self, value: f64, reference: Option<f64>) -> Option<bool> {
        Some(match self {
            Self::AtMost(bound) => value <= bound,
            Self::AtLeast(bound) => value >= bound,
            Self::Between(low, high) => (low..=high).contains(&value),
            Self::AtMostStock(factor) | Self::AtMostVariant(factor, _) => {
                value <= factor * reference?
            }
            Self::AtLeastStock(factor) => value >= factor * reference?,
            Self::NearStock(factor, allowance) => value <= factor * reference? + allowance,
        })
    }

    pub fn describe(self) -> String {
        match self {
            Self::AtMost(bound) => format!("≤ {}", number(bound)),
            Self::AtLeast(bound) => format!("≥ {}", number(bound)),
            Self::Between(low, high) => format!("{low} to {high}"),
            Self::AtMostStock(factor) => format!("≤ {factor} × stock"),
            Self::AtLeastStock(factor) => format!("≥ {factor} × stock"),
            Self::NearStock(factor, allowance) => format!("≤ {factor} × stock + {allowance}"),
            Self::AtMostVariant(factor, name) => format!("≤ {factor} × {name}"),
        }
    }
}

/// Four significant digits, at most three decimals, and no trailing zeros.
pub fn number(value: f64) -> String {
    rounded(value, [1000.0, 100.0, 10.0])
}

/// The same with three digits.
pub fn short_number(value: f64) -> String {
    rounded(value, [100.0, 10.0, 1.0])
}

/// With a decimal for each of `steps` that the value is below.
fn rounded(value: f64, steps: [f64; 3]) -> String {
    let decimals = steps.iter().filter(|step| value.abs() < **step).count();
    let text = format!("{value:.decimals$}");
    match decimals {
        0 => text,
        _ => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn absolute_targets_follow_the_speed() {
        let at = |speed_permille| Conditions {
            speed_permille,
            ..Conditions::USUAL
        };
        for (target, unit, speed, expected) in [
            (Target::AtLeast(90.0), Unit::MibPerS, 100, "≥ 9"),
            (Target::AtMost(5.0), Unit::Ms, 100, "≤ 50"),
            (Target::AtMost(5.0), Unit::Ms, 10000, "≤ 5"),
            (Target::AtMost(3.0), Unit::Seconds, 100, "≤ 3"),
            (Target::AtMostStock(1.0), Unit::Ms, 100, "≤ 1 × stock"),
        ] {
            assert_eq!(target.under(at(speed), unit).describe(), expected);
        }
    }

    #[test]
    fn a_relative_target_needs_its_reference() {
        let target = Target::AtLeastStock(0.97);
        assert_eq!(target.is_met(97.5, Some(100.0)), Some(true));
        assert_eq!(target.is_met(96.5, Some(100.0)), Some(false));
        assert_eq!(target.is_met(97.5, None), None);
    }

    #[test]
    fn an_allowance_covers_a_reference_of_nothing() {
        let target = Target::NearStock(1.1, 32.0);
        assert_eq!(target.is_met(32.0, Some(0.0)), Some(true));
        assert_eq!(target.is_met(143.0, Some(100.0)), Some(false));
    }

    #[test]
    fn numbers_keep_four_digits() {
        let texts = [30300.4, 100.0, 48.456, 1.0204, 0.04, 0.0].map(number);
        assert_eq!(texts, ["30300", "100", "48.46", "1.02", "0.04", "0"]);
    }
}
