// SPDX-License-Identifier: GPL-2.0
//! What can be wrong with a line.

use std::fmt;

/// Why a line is malformed. As text, it completes "line 7 ...".
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flaw {
    Task,
    Time,
    Device,
    Name,
    Missing(&'static str),
    Value(&'static str),
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Task => write!(f, "does not begin with a task's name and id"),
            Self::Time => write!(
                f,
                "has no time in seconds, as with a trace clock that counts, or with the option \
                 latency-format or nocontext-info"
            ),
            Self::Device => write!(
                f,
                "has no \"bdi NAME:\" after the event's name: it is cut short, or its fields were \
                 printed raw or not at all"
            ),
            Self::Name => write!(f, "lacks a number or the name that goes with it"),
            Self::Missing(key) => write!(f, "lacks the field {key}="),
            Self::Value(key) => write!(f, "has no valid number after {key}="),
        }
    }
}
