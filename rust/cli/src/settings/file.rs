// SPDX-License-Identifier: GPL-2.0
//! Parses and checks one settings file. Every mistake is reported with its line.

use std::fmt;
use std::marker::PhantomData;
use std::path::{Component, Path, PathBuf};
use std::str::FromStr;

use anyhow::{anyhow, bail, ensure, Context, Error, Result};
use serde::de::{self, Deserialize, Deserializer};
use toml::Spanned;

use super::advice::explain;
use super::encoding::{decode, Lines};
use super::rule::{Conditions, Place, Rule, Settings};
use super::scalar::{doubt, plain, Value};
use crate::control::knobs::{Knobs, Request};
use crate::control::module::Parameters;
use crate::control::rules::Limits;
use crate::control::values::{
    Backlog, DirtyCap, OrNone, Override, Policy, RateLimit, Scope, Switch, Weight,
};
use crate::system::identity::Bus;
use crate::system::selector::Selector;
use crate::system::unit::Unit;
use crate::units::{Rate, Ratio, Size};

const VERSION: i64 = 1;

/// Makes rules of the tables of one file.
struct Reader {
    lines: Lines,
    drop_in: Option<String>,
}

impl Reader {
    fn rules<Table, S, V>(
        &self,
        tables: impl IntoIterator<Item = Spanned<Table>>,
        check: fn(Table) -> Result<(S, V)>,
    ) -> Result<Vec<Rule<S, V>>> {
        let rule = |table: Spanned<Table>| {
            let line = self.lines.at(table.span().start);
            let (subject, values) =
                check(table.into_inner()).with_context(|| format!("line {line}"))?;
            let drop_in = self.drop_in.clone();
            Ok(Rule {
                place: Place { drop_in, line },
                subject,
                values,
            })
        };
        tables.into_iter().map(rule).collect()
    }
}

/// The rules of one file, and warnings about values that may not mean what their writer thinks.
pub fn parse(bytes: &[u8], drop_in: Option<String>) -> Result<(Settings, Vec<String>)> {
    let text = &decode(bytes)?;
    let lines = Lines::of(text.as_bytes());
    let located = |error: toml::de::Error| {
        let line = lines.at(error.span().map_or(0, |span| span.start));
        let source = text.lines().nth(line - 1).unwrap_or_default();
        let syntax = toml::de::DeTable::parse(text).is_err();
        anyhow!("line {line}: {}", explain(error.message(), source, syntax))
    };

    // The version comes first: another one may have keys that this one calls mistakes.
    let Versioned { version } = toml::from_str(text).map_err(located)?;
    if let Some(version) = version
        .as_ref()
        .filter(|version| *version.get_ref() != VERSION)
    {
        let line = lines.at(version.span().start);
        bail!(
            "line {line}: this wbpace reads version {VERSION}, not version {}",
            version.get_ref()
        );
    }
    let document: Document = toml::from_str(text).map_err(located)?;
    let doubts = document
        .doubts()
        .map(|(offset, doubt)| format!("line {}: {doubt}", lines.at(offset)))
        .collect();
    let reader = Reader { lines, drop_in };
    let settings = Settings {
        modules: reader.rules(document.module, ModuleTable::check)?,
        devices: reader.rules(document.device, DeviceTable::check)?,
        cgroups: reader.rules(document.cgroup, CgroupTable::check)?,
    };
    ensure!(
        document.version.is_some() || settings == Settings::default(),
        "line 1: the file must begin with `version = {VERSION}`"
    );
    Ok((settings, doubts))
}

#[derive(serde::Deserialize)]
struct Versioned {
    version: Option<Spanned<i64>>,
}

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    version: Option<i64>,
    module: Option<Spanned<ModuleTable>>,
    #[serde(default, deserialize_with = "tables")]
    device: Vec<Spanned<DeviceTable>>,
    #[serde(default, deserialize_with = "tables")]
    cgroup: Vec<Spanned<CgroupTable>>,
}

impl Document {
    fn doubts(&self) -> impl Iterator<Item = (usize, String)> + '_ {
        let devices = self.device.iter().map(Spanned::get_ref).flat_map(|table| {
            [&table.min_bytes, &table.max_bytes].map(|size| doubt(size, Size::doubt))
        });
        let cgroups = self.cgroup.iter().map(Spanned::get_ref).flat_map(|table| {
            [
                doubt(&table.rate, Rate::doubt),
                doubt(&table.max_dirty, Size::doubt),
            ]
        });
        devices.chain(cgroups).flatten()
    }
}

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields, expecting = "one table, written as [module]")]
struct ModuleTable {
    policy: Value<Policy>,
    backlog: Value<Override<Backlog>>,
    scope: Value<Override<Scope>>,
}

impl ModuleTable {
    fn check(self) -> Result<((), Parameters)> {
        Ok((
            (),
            Parameters {
                policy: plain(self.policy),
                backlog: plain(self.backlog),
                scope: plain(self.scope),
            },
        ))
    }
}

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table, written as [[device]]")]
struct DeviceTable {
    mount: Value<AbsolutePath>,
    filesystem: Option<String>,
    uuid: Option<String>,
    label: Option<String>,
    bus: Value<Bus>,
    policy: Value<Override<Policy>>,
    backlog: Value<Override<Backlog>>,
    scope: Value<Override<Scope>>,
    removable: Value<Override<Switch>>,
    min_bytes: Value<OrNone<Size>>,
    max_bytes: Value<OrNone<Size>>,
    min_ratio: Value<OrNone<Ratio>>,
    max_ratio: Value<OrNone<Ratio>>,
    strict_limit: Value<Switch>,
}

impl DeviceTable {
    fn check(self) -> Result<(Conditions, Knobs)> {
        let conditions = Conditions {
            mount: plain(self.mount).map(|path| path.0),
            filesystem: self.filesystem.map(|name| name.trim().to_lowercase()),
            uuid: self.uuid.map(|uuid| uuid.trim().to_lowercase()),
            label: self.label,
            bus: plain(self.bus),
        };
        ensure!(
            conditions != Conditions::default(),
            "the rule needs mount, filesystem, uuid, label or bus; settings for all devices go in [module]"
        );
        let names = [&conditions.filesystem, &conditions.uuid, &conditions.label];
        ensure!(
            names.into_iter().flatten().all(|name| !name.is_empty()),
            "the rule has an empty name"
        );
        let request = Request {
            policy: plain(self.policy),
            backlog: plain(self.backlog),
            scope: plain(self.scope),
            removable: plain(self.removable),
            min_bytes: plain(self.min_bytes),
            max_bytes: plain(self.max_bytes),
            min_ratio: plain(self.min_ratio),
            max_ratio: plain(self.max_ratio),
            strict_limit: plain(self.strict_limit),
        };
        let knobs = request.check()?;
        ensure!(knobs != Knobs::default(), "the rule sets nothing");
        Ok((conditions, knobs))
    }
}

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table, written as [[cgroup]]")]
struct CgroupTable {
    path: Value<CgroupPath>,
    unit: Value<Unit>,
    rate: Value<RateLimit>,
    weight: Value<Weight>,
    max_dirty: Value<DirtyCap>,
}

impl CgroupTable {
    fn check(self) -> Result<(Selector, Limits)> {
        let limits = Limits {
            rate: plain(self.rate),
            weight: plain(self.weight),
            max_dirty: plain(self.max_dirty),
        };
        ensure!(limits != Limits::default(), "the rule sets nothing");
        match (plain(self.path), plain(self.unit)) {
            (Some(CgroupPath(path)), None) => Ok((path, limits)),
            (None, Some(unit)) => Ok((Selector::Unit(unit), limits)),
            (None, None) => bail!("missing key `path` or `unit`"),
            (Some(_), Some(_)) => bail!("give `path` or `unit`, not both"),
        }
    }
}

struct AbsolutePath(PathBuf);

impl FromStr for AbsolutePath {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let path = Path::new(text.trim_start());
        if let Some((key @ ("UUID" | "LABEL"), name)) = text.trim().split_once('=') {
            let (key, name) = (key.to_lowercase(), name.trim_matches('"'));
            bail!("'{text}' is no path; write {key} = \"{name}\"");
        }
        ensure!(path.is_absolute(), "the path '{text}' must begin with /");
        ensure!(
            path.components().all(|part| part != Component::ParentDir),
            "the path must not contain '..'"
        );
        Ok(Self(path.to_owned()))
    }
}

struct CgroupPath(Selector);

impl FromStr for CgroupPath {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let AbsolutePath(path) = format!("/{}", text.trim_start_matches('/')).parse()?;
        ensure!(
            path.parent().is_some(),
            "the root cgroup cannot be limited; name one below it"
        );
        Selector::path(path).map(Self)
    }
}

/// A list of tables, with a message that shows how to write one.
fn tables<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<Vec<T>, D::Error> {
    struct List<T>(PhantomData<T>);

    impl<'de, T: Deserialize<'de>> de::Visitor<'de> for List<T> {
        type Value = Vec<T>;

        fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
            f.write_str("a rule in double brackets, such as [[device]]")
        }

        fn visit_seq<A: de::SeqAccess<'de>>(self, mut list: A) -> Result<Vec<T>, A::Error> {
            std::iter::from_fn(|| list.next_element().transpose()).collect()
        }
    }

    deserializer.deserialize_seq(List(PhantomData))
}
