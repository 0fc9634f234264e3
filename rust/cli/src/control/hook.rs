// SPDX-License-Identifier: GPL-2.0
//! The two ways in which the module takes over the kernel's functions.

use std::fmt;

use super::livepatch::{self, State};
use super::module;
use crate::system::{read_text, Host};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Hook {
    Livepatch,
    Ftrace,
}

impl Hook {
    /// That of the loaded module.
    pub fn in_use(host: &Host) -> Self {
        match read_text(module::dir(host).join("parameters/hook")).as_deref() {
            Ok("ftrace") => Self::Ftrace,
            _ => Self::Livepatch,
        }
    }

    /// The one that the module takes on this kernel, unless it is told otherwise.
    pub fn default_for(host: &Host) -> Self {
        if host.path(livepatch::PATCHES).exists() {
            Self::Livepatch
        } else {
            Self::Ftrace
        }
    }
}

impl fmt::Display for Hook {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Livepatch => "livepatch",
            Self::Ftrace => "ftrace",
        })
    }
}

/// How far the module has taken over. With ftrace that follows the module's own state.
pub fn state(host: &Host) -> State {
    if Hook::in_use(host) == Hook::Livepatch {
        return livepatch::state(host);
    }
    match read_text(module::dir(host).join("initstate")).as_deref() {
        Ok("live") => State::Active,
        Ok("coming") => State::Loading,
        _ => State::Unloading,
    }
}
