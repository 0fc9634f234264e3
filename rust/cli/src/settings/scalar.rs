// SPDX-License-Identifier: GPL-2.0
//! A value in the settings file, which reads as on the command line.

use std::fmt;
use std::marker::PhantomData;
use std::str::FromStr;

use anyhow::Error;
use serde::de::{self, Deserialize, Deserializer};
use toml::Spanned;

/// An optional key.
pub type Value<T> = Option<Spanned<Parsed<T>>>;

pub fn plain<T>(value: Value<T>) -> Option<T> {
    value.map(|value| value.into_inner().value)
}

/// What `judge` has to say about the way in which a value is written, and the value's offset.
pub fn doubt<T>(value: &Value<T>, judge: fn(&str) -> Option<String>) -> Option<(usize, String)> {
    let value = value.as_ref()?;
    Some((value.span().start, judge(&value.get_ref().text)?))
}

/// A string, number or boolean that went through `T`'s parser.
pub struct Parsed<T> {
    value: T,
    text: String,
}

impl<'de, T: FromStr<Err = Error>> Deserialize<'de> for Parsed<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Scalar(PhantomData))
    }
}

struct Scalar<T>(PhantomData<T>);

impl<T: FromStr<Err = Error>> de::Visitor<'_> for Scalar<T> {
    type Value = Parsed<T>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a single value")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Parsed<T>, E> {
        let value = text.parse().map_err(E::custom)?;
        Ok(Parsed {
            value,
            text: text.to_owned(),
        })
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Parsed<T>, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<Parsed<T>, E> {
        // This form keeps the point, so that 64.000 is not taken for a count of bytes.
        self.visit_str(&format!("{number:?}"))
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<Parsed<T>, E> {
        self.visit_str(&value.to_string())
    }
}
