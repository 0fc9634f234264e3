// SPDX-License-Identifier: GPL-2.0
//! Sizes, rates, times and percentages, as people type and read them.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use anyhow::{anyhow, bail, ensure, Error, Result};
use fundu::{CustomDurationParser, CustomTimeUnit, TimeUnit};
use serde::{Deserialize, Serialize};
use unit_prefix::NumberPrefix;

/// An exact decimal number and the unit that followed it, in lower case.
struct Quantity {
    number: String,
    digits: u128,
    divisor: u128,
    unit: String,
}

impl Quantity {
    /// More digits than any 64-bit value has, and few enough that products fit in 128 bits.
    const MAX_DIGITS: usize = 22;

    fn parse(text: &str, example: &str) -> Result<Self> {
        let text = text.trim();
        ensure!(!text.starts_with('-'), "'{text}' is negative");
        ensure!(
            !text.contains(','),
            "the comma in '{text}' is ambiguous; write fractions with a point, and thousands with nothing"
        );
        let end = text.find(|c: char| !c.is_ascii_digit() && c != '.');
        let (number, unit) = text.split_at(end.unwrap_or(text.len()));
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        let digits = format!("{whole}{fraction}");
        ensure!(
            digits.len() <= Self::MAX_DIGITS,
            "'{text}' has too many digits"
        );
        Ok(Self {
            number: number.to_owned(),
            digits: digits
                .parse()
                .map_err(|_| anyhow!("'{text}' is not {example}"))?,
            divisor: 10u128.pow(fraction.len() as u32),
            unit: unit.trim().to_lowercase(),
        })
    }

    /// The value in base units, of which the typed unit has `scale`. Rounds down.
    fn times(&self, scale: u64) -> Result<u64> {
        u64::try_from(self.digits * u128::from(scale) / self.divisor)
            .map_err(|_| anyhow!("the value is too large"))
    }

    fn is_whole(&self, scale: u64) -> bool {
        self.digits * u128::from(scale) % self.divisor == 0
    }

    /// As in dd, a unit such as `MB` is decimal, and `M` and `MiB` are binary.
    fn bytes(&self, unit: &str) -> Result<u64> {
        let unit = if matches!(unit, "b" | "byte" | "bytes") {
            ""
        } else {
            unit
        };
        ensure!(
            !unit.is_empty() || self.divisor == 1,
            "a fraction needs a unit such as K, M or G"
        );
        ensure!(
            !unit.contains("bit") && !unit.ends_with("bps"),
            "'{unit}' may mean bits; give bytes, such as 10M"
        );
        let config = match unit.ends_with('b') {
            true => parse_size::Config::new(),
            false => parse_size::Config::new().with_binary(),
        };
        match config.parse_size(format!("{} {unit}", self.number)) {
            Ok(bytes) if unit.chars().all(char::is_alphabetic) => Ok(bytes),
            Err(parse_size::Error::PosOverflow) => bail!("the value is too large"),
            _ => bail!("unknown unit '{unit}'; use K, M, G or T"),
        }
    }
}

/// A warning for a valid amount whose unit ends in a small b, which is taken as bytes.
fn bytes_or_bits(text: &str, per: &str) -> Option<String> {
    let text = text.trim();
    let amount = text.split('/').next()?.trim_end().strip_suffix('b')?;
    let (number, prefix) =
        amount.split_at(amount.find(char::is_alphabetic).unwrap_or(amount.len()));
    let (number, prefix) = (number.trim(), prefix.to_uppercase().replace('I', "i"));
    let eighth = number.parse::<f64>().ok()? / 8.0;
    Some(format!(
        "'{text}' is taken as bytes, but a small b often means bits; write {number}{prefix}B{per} \
         for bytes, or {eighth}{prefix}B{per} for that many bits"
    ))
}

/// A number of bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Size(pub u64);

impl Size {
    /// Why `text` may not mean what it is taken for. Sizes are rarely given in bits, so `64mb` passes.
    pub fn doubt(text: &str) -> Option<String> {
        bytes_or_bits(text, "").filter(|_| text.contains(char::is_uppercase))
    }
}

impl FromStr for Size {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let quantity = Quantity::parse(text, "a size such as 64M")?;
        quantity.bytes(&quantity.unit).map(Self)
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match NumberPrefix::binary(self.0 as f64) {
            NumberPrefix::Standalone(bytes) => write!(f, "{bytes} B"),
            NumberPrefix::Prefixed(prefix, value) => {
                let decimals = usize::from(value < 99.95 && value.fract() != 0.0);
                write!(f, "{value:.decimals$} {prefix}B")
            }
        }
    }
}

/// Bytes per second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rate(pub u64);

impl Rate {
    /// Why `text` may not mean what it is taken for.
    pub fn doubt(text: &str) -> Option<String> {
        bytes_or_bits(text, "/s")
    }
}

impl FromStr for Rate {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let quantity = Quantity::parse(text, "a rate such as 10M")?;
        let unit = quantity.unit.strip_suffix("/s").unwrap_or(&quantity.unit);
        quantity.bytes(unit.trim()).map(Self)
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}/s", Size(self.0))
    }
}

/// A length of time in milliseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Time(pub u64);

impl Time {
    const UNITS: [CustomTimeUnit<'static>; 4] = [
        CustomTimeUnit::with_default(TimeUnit::MilliSecond, &["ms", "msec"]),
        CustomTimeUnit::with_default(TimeUnit::Second, &["s", "sec", "secs", "second", "seconds"]),
        CustomTimeUnit::with_default(TimeUnit::Minute, &["min", "mins", "minute", "minutes"]),
        CustomTimeUnit::with_default(TimeUnit::Hour, &["h", "hour", "hours"]),
    ];
}

impl FromStr for Time {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        let Quantity { digits, unit, .. } = Quantity::parse(text, "a time such as 2s or 500ms")?;
        match unit.as_str() {
            "" if digits != 0 => {
                bail!("'{text}' is ambiguous without a unit; write {text}s or {text}ms")
            }
            "m" => bail!("'{text}' is ambiguous; use ms or min"),
            _ => {}
        }
        let parser = CustomDurationParser::builder()
            .time_units(&Self::UNITS)
            .allow_time_unit_delimiter()
            .disable_exponent()
            .build();
        // The parser knows one letter case, and no spaces beyond ASCII.
        let words: Vec<_> = text.split_whitespace().collect();
        let duration = parser
            .parse(&words.join(" ").to_lowercase())
            .map_err(|_| anyhow!("unknown unit '{unit}'; use ms, s, min or h"))?;
        let duration = Duration::try_from(duration)?;
        let ms = u64::try_from(duration.as_millis());
        let ms = ms.map_err(|_| anyhow!("the value is too large"))?;
        // 0 means off, so nothing may round to it.
        ensure!(
            duration == Duration::from_millis(ms) && (ms == 0) == (digits == 0),
            "'{text}' is not a whole number of milliseconds"
        );
        Ok(Self(ms))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let seconds = self.0 / 1000;
        match self.0 {
            0 => write!(f, "0 s"),
            ms @ 1..1000 => write!(f, "{ms} ms"),
            ms @ 1000..120_000 if ms % 1000 == 0 => write!(f, "{seconds} s"),
            ms @ 1000..120_000 => write!(f, "{:.1} s", ms as f64 / 1000.0),
            120_000..7_200_000 => write!(f, "{} min {} s", seconds / 60, seconds % 60),
            _ => write!(f, "{} h {} min", seconds / 3600, seconds / 60 % 60),
        }
    }
}

impl Time {
    /// Rounded up, so that something never reads as nothing.
    pub fn in_whole_seconds(self) -> Self {
        Self(self.0.div_ceil(1000).saturating_mul(1000))
    }
}

impl From<Time> for Duration {
    fn from(time: Time) -> Self {
        Self::from_millis(time.0)
    }
}

/// A part of a whole in millionths, which is the unit of the kernel's `*_ratio_fine` files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Ratio(pub u64);

impl Ratio {
    pub const PERCENT: u64 = 10_000;
    pub const WHOLE: u64 = 100 * Self::PERCENT;
}

impl FromStr for Ratio {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let quantity = Quantity::parse(text, "a percentage such as 10 or 0.5%")?;
        ensure!(
            matches!(quantity.unit.as_str(), "" | "%"),
            "'{text}' is not a percentage"
        );
        ensure!(
            quantity.is_whole(Self::PERCENT),
            "'{text}' is finer than 0.0001%"
        );
        let parts = quantity.times(Self::PERCENT)?;
        ensure!(parts <= Self::WHOLE, "'{text}' is more than 100%");
        Ok(Self(parts))
    }
}

impl fmt::Display for Ratio {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}%", self.0 as f64 / Self::PERCENT as f64)
    }
}

/// Whether `text` is one of `words`, whatever its letter case.
pub fn is_word(text: &str, words: &[&str]) -> bool {
    words
        .iter()
        .any(|word| text.trim().eq_ignore_ascii_case(word))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal<T: FromStr<Err = Error> + fmt::Debug>(text: &str) -> String {
        text.parse::<T>().unwrap_err().to_string()
    }

    #[test]
    fn sizes_are_read_as_dd_reads_them() {
        for text in [
            "64M", "64MiB", "64m", "64 mib", "64Mi", "65536K", "67108864", "0.0625G",
        ] {
            assert_eq!(text.parse::<Size>().unwrap(), Size(64 << 20), "{text}");
        }
        assert_eq!("1.5g".parse::<Size>().unwrap(), Size(3 << 29));
        assert_eq!("64MB".parse::<Size>().unwrap(), Size(64_000_000));
        assert_eq!("10 MiB/s".parse::<Rate>().unwrap(), Rate(10 << 20));
    }

    #[test]
    fn a_bad_size_is_refused_with_its_cause() {
        for (text, cause) in [
            ("", "not a size"),
            ("M", "not a size"),
            ("1.2.3M", "not a size"),
            ("-1M", "negative"),
            ("1,5G", "comma"),
            ("1.000", "needs a unit"),
            ("10Mbit", "bits"),
            ("1e6", "unknown unit"),
            ("10M/s", "unknown unit"),
            ("9999999999999999999999P", "too large"),
            (
                "99999999999999999999999999999999999999999",
                "too many digits",
            ),
        ] {
            assert!(refusal::<Size>(text).contains(cause), "{text}");
        }
    }

    #[test]
    fn a_small_b_is_doubted_with_both_clear_spellings() {
        for (text, bytes, bits) in [
            ("80Mb/s", "80MB/s", "10MB/s"),
            ("1 gb", "1GB/s", "0.125GB/s"),
            ("4Mib / S", "4MiB/s", "0.5MiB/s"),
            ("80000b/s", "80000B/s", "10000B/s"),
        ] {
            let doubt = Rate::doubt(text).unwrap();
            assert!(
                doubt.contains(&format!("write {bytes} for bytes, or {bits} for")),
                "{doubt}"
            );
        }
        assert!(Size::doubt("64Mb").unwrap().contains("8MB for"));
        assert_eq!(
            ["80MB/s", "80M", "none"].map(Rate::doubt),
            [None, None, None]
        );
        assert_eq!(Size::doubt("64mb"), None);
    }

    #[test]
    fn times_need_a_unit() {
        for (text, ms) in [
            ("2s", 2000),
            ("500MS", 500),
            (".25 s", 250),
            ("1min", 60_000),
            ("0", 0),
            ("0.0", 0),
            ("5.s", 5000),
            ("007 msec", 7),
            ("2\u{a0}Seconds", 2000),
            ("0.001mins", 60),
            ("0.0001h", 360),
            ("1.5 hours", 5_400_000),
            ("1.000000000000000000000s", 1000),
        ] {
            assert_eq!(text.parse::<Time>().unwrap(), Time(ms), "{text}");
        }
        assert!(refusal::<Time>("2").contains("2s or 2ms"));
        assert!(refusal::<Time>("2m").contains("ambiguous"));
        assert!(refusal::<Time>("0.5ms").contains("whole number"));
        assert!(refusal::<Time>("0.0000000001s").contains("whole number"));
        assert!(refusal::<Time>("1e3s").contains("unknown unit"));
        assert!(refusal::<Time>("9999999999999999999h").contains("too large"));
    }

    #[test]
    fn percentages_are_exact() {
        assert_eq!("0.07%".parse::<Ratio>().unwrap(), Ratio(700));
        assert_eq!("100".parse::<Ratio>().unwrap(), Ratio(Ratio::WHOLE));
        assert!(refusal::<Ratio>("100.01").contains("more than 100%"));
        assert!(refusal::<Ratio>("0.00001").contains("finer"));
    }

    #[test]
    fn values_are_shown_briefly() {
        let sizes = [0, 1023, 1536, (1 << 20) - 1, 64 << 20].map(|n| Size(n).to_string());
        assert_eq!(sizes, ["0 B", "1023 B", "1.5 KiB", "1024 KiB", "64 MiB"]);
        let times = [40, 2000, 2500, 185_000, 7_500_000].map(|n| Time(n).to_string());
        assert_eq!(times, ["40 ms", "2 s", "2.5 s", "3 min 5 s", "2 h 5 min"]);
    }
}
