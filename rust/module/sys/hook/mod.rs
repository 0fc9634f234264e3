// SPDX-License-Identifier: GPL-2.0

//! Puts the replacements in place of the kernel's functions: with livepatch where the kernel has it, and
//! with ftrace elsewhere. Nothing outside of this folder knows which.

mod choice;
mod ftrace;
#[cfg(CONFIG_LIVEPATCH)]
mod livepatch;
mod replacements;
mod srcu;

use super::Dirtier;
use choice::Way;
use kernel::prelude::*;

impl Dirtier {
    /// Whether the kernel is waiting for this task to leave the module.
    pub(crate) fn is_recalled(&self) -> bool {
        match Way::chosen() {
            #[cfg(CONFIG_LIVEPATCH)]
            Way::Livepatch => livepatch::recalls(self),
            Way::Ftrace => ftrace::is_leaving(),
        }
    }
}

enum Redirection {
    #[cfg(CONFIG_LIVEPATCH)]
    Livepatch {
        _patch: livepatch::Livepatch,
    },
    Ftrace {
        _tracer: ftrace::Tracer,
    },
}

/// Once this is dropped, no task is in a replacement. The fields are dropped from the first to the last.
pub(super) struct Hook {
    _redirection: Redirection,
    _exit: srcu::LastExit,
}

impl Hook {
    #[cfg_attr(not(CONFIG_LIVEPATCH), expect(unused_variables))]
    pub(super) fn install(module: &'static ThisModule) -> Result<Self> {
        // This is created first, because even a failed attempt may have redirected some calls.
        let _exit = srcu::LastExit;
        let _redirection = match Way::chosen() {
            #[cfg(CONFIG_LIVEPATCH)]
            Way::Livepatch => Redirection::Livepatch {
                _patch: livepatch::Livepatch::enable(module)?,
            },
            Way::Ftrace => Redirection::Ftrace {
                _tracer: ftrace::Tracer::register()?,
            },
        };
        Ok(Self {
            _redirection,
            _exit,
        })
    }
}
