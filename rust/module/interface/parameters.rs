// SPDX-License-Identifier: GPL-2.0

//! `/sys/module/wbpace/parameters/`. `declare.c` lists them.

use super::refusal::refusal;
use crate::state::{self, defaults};
use crate::sys::{Parameters, Value};
use kernel::prelude::*;
use wbpace_policy::{text, DEFAULT_BACKLOG_MS};

/// Returns whether the module's `backlog_ms` has been set or is the default.
pub(super) fn backlog_origin() -> &'static str {
    defaults::backlog_ms().map_or("default", |_| "module")
}

pub(crate) struct ModuleParameters;

impl Parameters for ModuleParameters {
    fn show(name: &[u8]) -> Result<Value> {
        Ok(match name {
            b"policy" => Value::Word(defaults::policy().name()),
            b"backlog_ms" => {
                Value::Number(defaults::backlog_ms().unwrap_or(DEFAULT_BACKLOG_MS).into())
            }
            b"backlog_scope" => Value::Word(defaults::scope(None).0),
            b"backlog_origin" => Value::Word(backlog_origin()),
            b"objects" => Value::Number(state::objects()),
            b"watchdog_count" => Value::Number(state::trips()),
            _ => return Err(EINVAL),
        })
    }

    fn store(name: &[u8], value: &[u8]) -> Result {
        match name {
            b"policy" => text::regime(value).map(defaults::set_policy),
            b"backlog_ms" => {
                text::or_default(value, text::backlog_ms).map(defaults::set_backlog_ms)
            }
            b"backlog_scope" => text::scope(value).map(defaults::set_scope),
            _ => return Err(EPERM),
        }
        .map_err(refusal)
    }
}
