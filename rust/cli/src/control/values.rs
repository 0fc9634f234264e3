// SPDX-License-Identifier: GPL-2.0
//! The values that can be set, each checked against the kernel's range as it is parsed.

use std::fmt;
use std::str::FromStr;

use anyhow::{bail, ensure, Error, Result};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::text::warn;
use crate::units::{is_word, Rate, Ratio, Size, Time};

/// A wanted value, unless it has been written already.
pub fn news<T: PartialEq>(wanted: Option<T>, done: Option<T>) -> Option<T> {
    wanted.filter(|value| Some(value) != done.as_ref())
}

/// A control law. Under `kernel` the stock code decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
pub enum Policy {
    Adaptive,
    Classic,
    Threshold,
    Kernel,
}

impl Policy {
    pub fn name(self) -> &'static str {
        match self {
            Self::Adaptive => "adaptive",
            Self::Classic => "classic",
            Self::Threshold => "threshold",
            Self::Kernel => "kernel",
        }
    }
}

impl FromStr for Policy {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let all = Self::value_variants();
        match all.iter().find(|policy| is_word(text, &[policy.name()])) {
            Some(policy) => Ok(*policy),
            None => {
                bail!("'{text}' is no policy; there are adaptive, classic, threshold and kernel")
            }
        }
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// The time bound on a backlog, in milliseconds. 0 switches it off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Backlog(pub u64);

impl FromStr for Backlog {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if is_unset(text) {
            return Ok(Self(0));
        }
        let Time(ms) = text.parse()?;
        ensure!(
            ms <= 3_600_000,
            "a backlog of '{text}' is more than the maximum of one hour"
        );
        Ok(Self(ms))
    }
}

impl fmt::Display for Backlog {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            0 => f.write_str("off"),
            ms if ms % 100 != 0 => write!(f, "{ms} ms"),
            ms => Time(ms).fmt(f),
        }
    }
}

/// Whom the time bound holds back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
pub enum Scope {
    Auto,
    Streams,
    All,
}

impl Scope {
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Streams => "streams",
            Self::All => "all",
        }
    }
}

impl FromStr for Scope {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let all = Self::value_variants();
        match all.iter().find(|scope| is_word(text, &[scope.name()])) {
            Some(scope) => Ok(*scope),
            None => bail!("'{text}' is no scope; there are auto, streams and all"),
        }
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A value that someone has set, or none: then the module's holds, or the built-in one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Override<T> {
    Default,
    Own(T),
}

impl<T> Override<T> {
    pub fn own(self) -> Option<T> {
        match self {
            Self::Default => None,
            Self::Own(value) => Some(value),
        }
    }

    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> Override<U> {
        match self {
            Self::Default => Override::Default,
            Self::Own(value) => Override::Own(convert(value)),
        }
    }
}

/// Parses one of `T`'s names or `default`, and lists them for help and completions.
pub fn names_or_default<T>() -> impl TypedValueParser<Value = Override<T>>
where
    T: ValueEnum + FromStr<Err = Error> + Send + Sync + 'static,
{
    let names = T::value_variants().iter().filter_map(T::to_possible_value);
    PossibleValuesParser::new(names.chain(["default".into()])).try_map(|name| name.parse())
}

impl<T: FromStr> FromStr for Override<T> {
    type Err = T::Err;

    fn from_str(text: &str) -> Result<Self, T::Err> {
        if is_word(text, &["default"]) {
            return Ok(Self::Default);
        }
        text.parse().map(Self::Own)
    }
}

impl<T: fmt::Display> fmt::Display for Override<T> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Default => f.write_str("default"),
            Self::Own(value) => value.fmt(f),
        }
    }
}

/// On or off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Switch(pub bool);

impl FromStr for Switch {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let on = is_word(text, &["on", "true", "yes", "1"]);
        ensure!(
            on || is_word(text, &["off", "false", "no", "0"]),
            "'{text}' is neither on nor off"
        );
        Ok(Self(on))
    }
}

impl fmt::Display for Switch {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(if self.0 { "on" } else { "off" })
    }
}

/// A device's minimum or maximum. The kernel keeps one of each, in whichever unit came last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Amount {
    Bytes(Size),
    Ratio(Ratio),
}

impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Bytes(size) => size.fmt(f),
            Self::Ratio(ratio) => ratio.fmt(f),
        }
    }
}

/// One end of a device's range, or the word that lifts it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OrNone<T>(pub Option<T>);

impl<T: FromStr> FromStr for OrNone<T> {
    type Err = T::Err;

    fn from_str(text: &str) -> Result<Self, T::Err> {
        let value = (!is_unset(text)).then(|| text.parse());
        value.transpose().map(Self)
    }
}

/// Parses an argument that is a size, and warns if it may have been meant as bits.
pub fn size_argument<T: FromStr>(text: &str) -> Result<T, T::Err> {
    text.parse()
        .inspect(|_| Size::doubt(text).iter().for_each(|doubt| warn(doubt)))
}

/// The same for a rate.
pub fn rate_argument(text: &str) -> Result<RateLimit> {
    text.parse()
        .inspect(|_| Rate::doubt(text).iter().for_each(|doubt| warn(doubt)))
}

/// The most bytes per second of a rule. 0 is no limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RateLimit(pub u64);

impl FromStr for RateLimit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let Rate(rate) = if is_unset(text) {
            Rate(0)
        } else {
            text.parse()?
        };
        ensure!(
            rate >= 1024 || is_unset(text),
            "a rate of {} is below the minimum of 1K; add a unit, or write none for no limit",
            Rate(rate)
        );
        Ok(Self(rate))
    }
}

/// A share of a saturated device. 0 is no weight of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Weight(pub u64);

impl FromStr for Weight {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().parse() {
            _ if is_unset(text) => Ok(Self(0)),
            Ok(weight @ 1..=10_000) => Ok(Self(weight)),
            _ => bail!("a weight is a whole number from 1 to 10000, or none, not '{text}'"),
        }
    }
}

/// The most dirty bytes of a cgroup. 0 is no cap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DirtyCap(pub u64);

impl FromStr for DirtyCap {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let Size(bytes) = if is_unset(text) {
            Size(0)
        } else {
            text.parse()?
        };
        ensure!(
            bytes >= 1 << 20 || is_unset(text),
            "a cap of {} is below the minimum of 1M; add a unit, or write none for no cap",
            Size(bytes)
        );
        Ok(Self(bytes))
    }
}

/// Zero could be meant as "nothing at all", so only a word lifts a limit.
fn is_unset(text: &str) -> bool {
    is_word(text, &["none", "off"])
}
