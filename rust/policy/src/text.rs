// SPDX-License-Identifier: GPL-2.0

//! Parses what root writes to the module's files, and what a cgroup's `io.weight` and `io.max` show.
//! Documentation/abi.md has the grammar of the module's files.

use crate::laws::{PolicyKind, Regime};
use crate::removable::SystemUse;
use crate::snapshot::Scope;
use crate::units::{Pages, Rate, Weight};

/// Why text was refused.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum TextError {
    /// It is not a value of the right kind.
    Malformed,
    /// It is a number outside the range.
    OutOfRange,
}

use TextError::{Malformed, OutOfRange};

/// The longest time bound: an hour.
pub const MAX_BACKLOG_MS: u32 = 3_600_000;

/// The lowest rate limit, in bytes per second.
pub const MIN_RATE: u64 = 1 << 10;

/// The smallest cap on a cgroup's backlog, in bytes.
pub const MIN_MAX_DIRTY: u64 = 1 << 20;

/// Decimal digits, and nothing else.
pub fn number(text: &[u8]) -> Result<u64, TextError> {
    if text.is_empty() || !text.iter().all(u8::is_ascii_digit) {
        return Err(Malformed);
    }
    text.iter()
        .try_fold(0u64, |value, digit| {
            value.checked_mul(10)?.checked_add((digit & 0xf).into())
        })
        .ok_or(OutOfRange)
}

/// A policy's name.
pub fn policy(text: &[u8]) -> Result<PolicyKind, TextError> {
    let name = text.trim_ascii();
    PolicyKind::ALL
        .into_iter()
        .find(|kind| kind.name().as_bytes() == name)
        .ok_or(Malformed)
}

/// A value of `policy`.
pub fn regime(text: &[u8]) -> Result<Regime, TextError> {
    let name = text.trim_ascii();
    let mut all = Regime::ALL.iter().copied();
    all.find(|regime| regime.name().as_bytes() == name)
        .ok_or(Malformed)
}

/// A time bound in milliseconds.
pub fn backlog_ms(text: &[u8]) -> Result<u32, TextError> {
    let millis = u32::try_from(number(text.trim_ascii())?).map_err(|_| OutOfRange)?;
    (millis <= MAX_BACKLOG_MS)
        .then_some(millis)
        .ok_or(OutOfRange)
}

/// The values of `backlog_scope`. With `None`, the scope depends on whether `backlog_ms` has been set.
pub const SCOPES: [(&str, Option<Scope>); 3] = [
    ("auto", None),
    ("streams", Some(Scope::Streams)),
    ("all", Some(Scope::All)),
];

/// An index into [`SCOPES`].
pub fn scope(text: &[u8]) -> Result<usize, TextError> {
    let name = text.trim_ascii();
    SCOPES
        .iter()
        .position(|(known, _)| known.as_bytes() == name)
        .ok_or(Malformed)
}

/// A value of `system_use`.
pub fn system_use(text: &[u8]) -> Result<SystemUse, TextError> {
    let name = text.trim_ascii();
    (SystemUse::ALL.into_iter())
        .find(|known| known.name().as_bytes() == name)
        .ok_or(Malformed)
}

/// `0` or `1`.
pub fn switch(text: &[u8]) -> Result<bool, TextError> {
    match number(text.trim_ascii())? {
        0 => Ok(false),
        1 => Ok(true),
        _ => Err(OutOfRange),
    }
}

/// `default`, or what `parse` accepts.
pub fn or_default<T>(
    text: &[u8],
    parse: fn(&[u8]) -> Result<T, TextError>,
) -> Result<Option<T>, TextError> {
    if text.trim_ascii() == b"default" {
        return Ok(None);
    }
    parse(text).map(Some)
}

/// Whom a rule is for.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Subject {
    /// A process, by the id of one of its threads.
    Process(i32),
    /// A cgroup v2 subtree, by the id of its root.
    Cgroup(u64),
}

/// The values of a rule. Zero is unset.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Terms {
    /// Bytes per second.
    pub rate: u64,
    /// A weight.
    pub weight: u64,
    /// Bytes.
    pub max_dirty: u64,
}

/// One line written to the rules file.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct RuleChange {
    /// Whose rule changes.
    pub subject: Subject,
    rate: Option<u64>,
    weight: Option<u64>,
    max_dirty: Option<u64>,
}

impl RuleChange {
    /// Parses a line.
    pub fn parse(line: &[u8]) -> Result<Self, TextError> {
        let line = line.trim_ascii();
        let mut words = line
            .split(|byte| matches!(byte, b' ' | b'\t'))
            .filter(|word| !word.is_empty());
        let subject = match (words.next(), words.next()) {
            (Some(b"pid"), Some(id)) => {
                Subject::Process(number(id)?.try_into().map_err(|_| OutOfRange)?)
            }
            (Some(b"cgroup"), Some(id)) => Subject::Cgroup(number(id)?),
            _ => return Err(Malformed),
        };
        let all = |value| Self {
            subject,
            rate: value,
            weight: value,
            max_dirty: value,
        };
        match (words.clone().next(), words.clone().nth(1)) {
            (None, _) => return Err(Malformed),
            (Some(b"clear"), None) => return Ok(all(Some(0))),
            _ => {}
        }
        let mut change = all(None);
        for word in words {
            change.assign(word)?;
        }
        Ok(change)
    }

    fn assign(&mut self, word: &[u8]) -> Result<(), TextError> {
        let (field, value, range) = if let Some(value) = word.strip_prefix(b"rate=") {
            (&mut self.rate, value, MIN_RATE..=u64::MAX)
        } else if let Some(value) = word.strip_prefix(b"weight=") {
            (&mut self.weight, value, 1..=Weight::MAX.get())
        } else if let Some(value) = word.strip_prefix(b"max_dirty=") {
            (&mut self.max_dirty, value, MIN_MAX_DIRTY..=u64::MAX)
        } else {
            return Err(Malformed);
        };
        let value = number(value)?;
        if field.replace(value).is_some() {
            return Err(Malformed);
        }
        // A process has no `max_dirty`, but zero is accepted so that a line that was read can be written back.
        if matches!(self.subject, Subject::Process(_)) && self.sets_max_dirty() {
            return Err(Malformed);
        }
        (value == 0 || range.contains(&value))
            .then_some(())
            .ok_or(OutOfRange)
    }

    /// Whether the line sets a cap on dirty bytes.
    pub fn sets_max_dirty(&self) -> bool {
        self.max_dirty.is_some_and(|bytes| bytes > 0)
    }

    /// `terms` after the change.
    pub fn applied_to(&self, terms: Terms) -> Terms {
        Terms {
            rate: self.rate.unwrap_or(terms.rate),
            weight: self.weight.unwrap_or(terms.weight),
            max_dirty: self.max_dirty.unwrap_or(terms.max_dirty),
        }
    }
}

/// The words of each complete line.
fn lines(text: &[u8]) -> impl Iterator<Item = impl Iterator<Item = &[u8]>> {
    (text.split_inclusive(|byte| *byte == b'\n'))
        .filter_map(|line| line.strip_suffix(b"\n"))
        .map(|line| line.split(|byte| *byte == b' '))
}

/// The weight that a cgroup's `io.weight` gives the bdi with this `name`, or else its default weight.
pub fn io_weight(text: &[u8], name: &[u8]) -> Weight {
    let of = |key: &[u8]| {
        lines(text).find_map(|mut words| {
            let weight = (words.next() == Some(key)).then(|| words.next())??;
            number(weight).ok()
        })
    };
    (of(name).or_else(|| of(b"default"))).map_or(Weight::NORMAL, Weight::new)
}

/// The lowest speed to which a cgroup's `io.max` may limit writes. The limits of all devices count, since
/// any of them can lie under the one that is written to. Under `wiops`, a request counts as one page.
pub fn io_max(text: &[u8]) -> Option<Rate> {
    let limit = |word: &[u8]| match (word.strip_prefix(b"wbps="), word.strip_prefix(b"wiops=")) {
        (Some(bytes), _) => number(bytes).ok(),
        (_, Some(requests)) => number(requests).ok().map(|pages| Pages(pages).bytes()),
        _ => None,
    };
    lines(text).flatten().filter_map(limit).min().map(Rate)
}
