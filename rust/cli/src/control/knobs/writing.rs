// SPDX-License-Identifier: GPL-2.0
//! A device's settings as they are asked for, and the writes that put them in force.

use std::fmt;
use std::path::Path;

use anyhow::{bail, ensure, Context, Result};
use serde::{Deserialize, Serialize};

use super::{Standing, Stock};
use crate::control::figures::bdi_dir;
use crate::control::transaction::{Step, Write};
use crate::control::values::{
    names_or_default, news, size_argument, Amount, Backlog, OrNone, Override, Policy, Scope, Switch,
};
use crate::system::topology::Device;
use crate::system::Host;
use crate::units::{Ratio, Size};

/// The kernel counts in pages, and none is smaller than this.
const PAGE: u64 = 4096;

/// Settings as a user gives them, not yet checked against each other.
#[derive(clap::Args)]
#[group(id = "settings", required = true, multiple = true)]
pub struct Request {
    /// The device's policy; default follows the module's
    #[arg(long, ignore_case = true, value_parser = names_or_default::<Policy>())]
    pub policy: Option<Override<Policy>>,
    /// How long the device may need to write its backlog, or off, or default
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    pub backlog: Option<Override<Backlog>>,
    /// Whom the backlog's bound holds back; auto is all where a backlog is set, else streams
    #[arg(long, ignore_case = true, value_parser = names_or_default::<Scope>())]
    pub scope: Option<Override<Scope>>,
    /// Whether someone may pull the device out; default is what the kernel found
    #[arg(long, value_name = "on|off|default")]
    pub removable: Option<Override<Switch>>,
    /// The backlog that the device is always allowed, or none
    #[arg(long, value_name = "SIZE", allow_hyphen_values = true)]
    #[arg(value_parser = size_argument::<OrNone<Size>>)]
    pub min_bytes: Option<OrNone<Size>>,
    /// The largest backlog that the device is allowed, or none
    #[arg(long, value_name = "SIZE", allow_hyphen_values = true)]
    #[arg(value_parser = size_argument::<OrNone<Size>>)]
    pub max_bytes: Option<OrNone<Size>>,
    /// The minimum as a part of the dirty limit, to 0.0001%, or none
    #[arg(long, value_name = "PERCENT", allow_hyphen_values = true)]
    pub min_ratio: Option<OrNone<Ratio>>,
    /// The maximum as a part of the dirty limit, to 0.0001%, or none
    #[arg(long, value_name = "PERCENT", allow_hyphen_values = true)]
    pub max_ratio: Option<OrNone<Ratio>>,
    /// Hold the device to its share also while the machine has few dirty pages
    #[arg(long, value_name = "on|off")]
    pub strict_limit: Option<Switch>,
}

impl Request {
    pub fn check(&self) -> Result<Knobs> {
        let amount = |end, bytes, ratio, lifted| match (bytes, ratio) {
            (Some(_), Some(_)) => bail!("give the {end} in bytes or as a ratio, not both"),
            (Some(OrNone(Some(size @ Size(1..PAGE)))), _) => {
                bail!("a {end} of {size} is less than a page; is a unit missing?")
            }
            (Some(OrNone(Some(size))), _) => Ok(Some(Amount::Bytes(size))),
            (_, Some(OrNone(Some(ratio)))) => Ok(Some(Amount::Ratio(ratio))),
            (None, None) => Ok(None),
            _ => Ok(Some(Amount::Ratio(Ratio(lifted)))),
        };
        let knobs = Knobs {
            policy: self.policy,
            backlog: self.backlog,
            scope: self.scope,
            removable: self.removable,
            min: amount("minimum", self.min_bytes, self.min_ratio, 0)?,
            max: amount("maximum", self.max_bytes, self.max_ratio, Ratio::WHOLE)?,
            strict_limit: self.strict_limit,
        };
        ensure!(
            !matches!(
                knobs.max,
                Some(Amount::Bytes(Size(0)) | Amount::Ratio(Ratio(0)))
            ),
            "a maximum of 0 allows no backlog at all; write none to remove the limit"
        );
        knobs.check_order()?;
        Ok(knobs)
    }
}

/// Settings to write. What is `None` is left alone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Knobs {
    pub policy: Option<Override<Policy>>,
    pub backlog: Option<Override<Backlog>>,
    pub scope: Option<Override<Scope>>,
    pub removable: Option<Override<Switch>>,
    pub min: Option<Amount>,
    pub max: Option<Amount>,
    pub strict_limit: Option<Switch>,
}

impl Knobs {
    /// These settings, and those of `earlier` where these have none.
    pub fn over(self, earlier: Self) -> Self {
        Self {
            policy: self.policy.or(earlier.policy),
            backlog: self.backlog.or(earlier.backlog),
            scope: self.scope.or(earlier.scope),
            removable: self.removable.or(earlier.removable),
            min: self.min.or(earlier.min),
            max: self.max.or(earlier.max),
            strict_limit: self.strict_limit.or(earlier.strict_limit),
        }
    }

    /// These settings, without those that `done` has too.
    pub fn without(self, done: Self) -> Self {
        Self {
            policy: news(self.policy, done.policy),
            backlog: news(self.backlog, done.backlog),
            scope: news(self.scope, done.scope),
            removable: news(self.removable, done.removable),
            min: news(self.min, done.min),
            max: news(self.max, done.max),
            strict_limit: news(self.strict_limit, done.strict_limit),
        }
    }

    /// Refuses a minimum above a maximum of the same unit. The kernel judges mixed units.
    pub fn check_order(&self) -> Result<()> {
        let (Some(min), Some(max)) = (self.min, self.max) else {
            return Ok(());
        };
        let ordered = match (min, max) {
            (Amount::Bytes(min), Amount::Bytes(max)) => min <= max,
            (Amount::Ratio(min), Amount::Ratio(max)) => min <= max,
            _ => true,
        };
        ensure!(
            ordered,
            "the minimum of {min} is above the maximum of {max}"
        );
        Ok(())
    }

    /// The writes for each setting that is given. The scope precedes the backlog, so that a backlog
    /// for streams does not bind other writers in between.
    fn writes(&self, dir: &Path) -> [Option<Write>; 7] {
        let amount = |end: &str, amount| match amount {
            Amount::Bytes(Size(bytes)) => Write::value(dir.join(format!("{end}_bytes")), bytes),
            Amount::Ratio(Ratio(parts)) if parts % Ratio::PERCENT == 0 => {
                Write::value(dir.join(format!("{end}_ratio")), parts / Ratio::PERCENT)
            }
            Amount::Ratio(Ratio(parts)) => {
                Write::value(dir.join(format!("{end}_ratio_fine")), parts)
            }
        };
        let backlog = self.backlog.map(|backlog| backlog.map(|Backlog(ms)| ms));
        let removable = self
            .removable
            .map(|flag| flag.map(|Switch(on)| u8::from(on)));
        [
            self.min.map(|min| amount("min", min)),
            self.max.map(|max| amount("max", max)),
            self.strict_limit
                .map(|Switch(on)| Write::value(dir.join("strict_limit"), u8::from(on))),
            self.policy
                .map(|policy| Write::value(dir.join("wbpace/policy"), policy)),
            removable.map(|flag| Write::value(dir.join("wbpace/removable"), flag)),
            self.scope
                .map(|scope| Write::value(dir.join("wbpace/backlog_scope"), scope)),
            backlog.map(|backlog| Write::value(dir.join("wbpace/backlog_ms"), backlog)),
        ]
    }

    /// The steps that give `device` these settings. Those that the kernel may refuse come first.
    pub fn steps(&self, host: &Host, device: &Device) -> Result<Vec<Step>> {
        let title = device.title();
        self.check_order().with_context(|| title.clone())?;
        let dir = bdi_dir(host, &device.bdi);
        let before = Self::read(host, &device.bdi)?;
        let mut pairs: Vec<_> = self
            .writes(&dir)
            .into_iter()
            .zip(before.writes(&dir))
            .collect();

        // The minimum may never pass the maximum, not even between two writes.
        let stock = Stock::read(host, &device.bdi)?;
        let needs_room = self.min.is_some_and(|min| match min {
            Amount::Bytes(Size(bytes)) => bytes > stock.max_bytes,
            Amount::Ratio(Ratio(parts)) => parts > stock.max_ratio_fine,
        });
        if needs_room {
            pairs.swap(0, 1);
        }
        // A tripped device hides its policy, so that write comes last, where it is not taken back.
        if Standing::read(host, &device.bdi)?.tripped {
            pairs.sort_by_key(|(write, _)| {
                write.as_ref().is_some_and(|it| it.path.ends_with("policy"))
            });
        }

        let step = |(write, undo): (Option<Write>, Option<Write>)| {
            let (write, undo) = write.zip(undo)?;
            let file = write.path.file_name()?.to_str()?;
            Some(Step {
                action: format!("set {file} of {title} to {}", write.line),
                explain: match file.split('_').next() {
                    Some("min") => |code| (code == nix::libc::EINVAL).then_some(MIN_REFUSED),
                    Some("max") => |code| (code == nix::libc::EINVAL).then_some(MAX_REFUSED),
                    _ => |_| None,
                },
                write,
                undo,
            })
        };
        Ok(pairs.into_iter().filter_map(step).collect())
    }
}

const MIN_REFUSED: &str =
    "that is above the device's maximum, or the minimums of all devices would fill the dirty limit";
const MAX_REFUSED: &str = "that is below the device's minimum";

impl fmt::Display for Knobs {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let parts = [
            self.policy.map(|policy| format!("policy {policy}")),
            self.backlog.map(|backlog| format!("backlog {backlog}")),
            self.scope.map(|scope| format!("scope {scope}")),
            self.removable.map(|flag| format!("removable {flag}")),
            self.min.map(|min| format!("minimum {min}")),
            self.max.map(|max| format!("maximum {max}")),
            self.strict_limit
                .map(|strict| format!("strict limit {strict}")),
        ];
        f.write_str(&parts.into_iter().flatten().collect::<Vec<_>>().join(", "))
    }
}
