// SPDX-License-Identifier: GPL-2.0
//! Reads and checks the settings file. Every mistake is reported with its line.

use std::fmt;
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::marker::PhantomData;
use std::path::{Component, Path, PathBuf};
use std::str::FromStr;

use anyhow::{anyhow, bail, ensure, Context, Error, Result};
use serde::de::{self, Deserialize, Deserializer};
use toml::Spanned;

use super::advice::explain;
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
use crate::text::warn;
use crate::units::{Rate, Ratio, Size};

pub const DEFAULT_PATH: &str = "/etc/wbpace.toml";
const VERSION: i64 = 1;
const MAX_SIZE: u64 = 1 << 20;

/// Where the settings are kept.
pub struct Source {
    pub path: PathBuf,
    /// A missing file is no mistake, but means that there are no rules.
    pub optional: bool,
}

/// The content of a file without mistakes.
#[derive(Debug, Default, PartialEq)]
pub struct Settings {
    pub module: Option<Rule<(), Parameters>>,
    pub devices: Vec<Rule<Conditions, Knobs>>,
    pub cgroups: Vec<Rule<Selector, Limits>>,
    /// Warnings about values that may not mean what their writer thinks.
    pub doubts: Vec<String>,
}

/// One table of the file.
#[derive(Debug, PartialEq)]
pub struct Rule<Subject, Values> {
    pub line: usize,
    pub subject: Subject,
    pub values: Values,
}

/// What a device must be for a rule to match. All that are given must hold.
#[derive(Debug, Default, PartialEq)]
pub struct Conditions {
    pub mount: Option<PathBuf>,
    pub filesystem: Option<String>,
    pub uuid: Option<String>,
    pub label: Option<String>,
    pub bus: Option<Bus>,
}

impl Source {
    pub fn read(&self) -> Result<Settings> {
        let shown = self.path.display();
        let mut bytes = Vec::new();
        match File::open(&self.path)
            .and_then(|file| file.take(MAX_SIZE + 1).read_to_end(&mut bytes))
        {
            Err(error) if self.optional && error.kind() == ErrorKind::NotFound => {
                return Ok(Settings::default())
            }
            result => result.with_context(|| format!("cannot read {shown}"))?,
        };
        ensure!(
            bytes.len() as u64 <= MAX_SIZE,
            "{shown} is larger than the limit of 1 MiB"
        );
        decode(&bytes)
            .and_then(|text| parse(&text))
            .inspect(|settings| {
                for doubt in &settings.doubts {
                    warn(&format!("{shown}: {doubt}"));
                }
            })
            .with_context(|| shown.to_string())
    }
}

/// Takes UTF-8, or UTF-16 that has a byte-order mark, with any kind of line end.
fn decode(bytes: &[u8]) -> Result<String> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<_> = bytes
            .chunks_exact(2)
            .map(|pair| unit([pair[0], pair[1]]))
            .collect();
        let text = String::from_utf16(&units)
            .ok()
            .filter(|_| bytes.len() % 2 == 0);
        text.context("the text is damaged UTF-16; save the file as UTF-8")
    };
    let text = match bytes {
        [0xff, 0xfe, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes.to_vec()).map_err(|error| {
            let line = Lines::of(bytes).at(error.utf8_error().valid_up_to());
            anyhow!("line {line}: the text is not UTF-8; save the file as UTF-8")
        })?,
    };
    if let Some(offset) = text.find('\0') {
        bail!(
            "line {}: the text has a NUL byte; save the file as UTF-8",
            Lines::of(text.as_bytes()).at(offset)
        );
    }
    Ok(text
        .trim_start_matches('\u{feff}')
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}

/// The offsets of a text's line ends.
struct Lines(Vec<usize>);

impl Lines {
    fn of(text: &[u8]) -> Self {
        Self((0..text.len()).filter(|&i| text[i] == b'\n').collect())
    }

    fn at(&self, offset: usize) -> usize {
        self.0.partition_point(|&end| end < offset) + 1
    }

    fn rule<Table, S, V>(
        &self,
        table: Spanned<Table>,
        check: fn(Table) -> Result<(S, V)>,
    ) -> Result<Rule<S, V>> {
        let line = self.at(table.span().start);
        let (subject, values) =
            check(table.into_inner()).with_context(|| format!("line {line}"))?;
        Ok(Rule {
            line,
            subject,
            values,
        })
    }
}

fn parse(text: &str) -> Result<Settings> {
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
    let doubts = document.doubts();
    let settings = Settings {
        doubts: doubts
            .map(|(offset, doubt)| format!("line {}: {doubt}", lines.at(offset)))
            .collect(),
        module: document
            .module
            .map(|table| lines.rule(table, ModuleTable::check))
            .transpose()?,
        devices: document
            .device
            .into_iter()
            .map(|table| lines.rule(table, DeviceTable::check))
            .collect::<Result<_>>()?,
        cgroups: document
            .cgroup
            .into_iter()
            .map(|table| lines.rule(table, CgroupTable::check))
            .collect::<Result<_>>()?,
    };
    ensure!(
        document.version.is_some() || settings == Settings::default(),
        "line 1: the file must begin with `version = {VERSION}`"
    );
    Ok(settings)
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
