// SPDX-License-Identifier: GPL-2.0

//! The parameter `hook`, which `glue.c` declares. It can be set only while the module is being loaded.

use crate::sys::{ParameterOps, Parameters, Value};
use core::sync::atomic::{AtomicBool, Ordering};
use kernel::prelude::*;

static WANTS_FTRACE: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Copy)]
pub(super) enum Way {
    #[cfg(CONFIG_LIVEPATCH)]
    Livepatch,
    Ftrace,
}

impl Way {
    pub(super) fn chosen() -> Self {
        #[cfg(CONFIG_LIVEPATCH)]
        if !WANTS_FTRACE.load(Ordering::Relaxed) {
            return Self::Livepatch;
        }
        Self::Ftrace
    }
}

impl Parameters for Way {
    fn show(_: &[u8]) -> Result<Value> {
        Ok(Value::Word(match Self::chosen() {
            #[cfg(CONFIG_LIVEPATCH)]
            Self::Livepatch => "livepatch",
            Self::Ftrace => "ftrace",
        }))
    }

    fn store(_: &[u8], text: &[u8]) -> Result {
        let wants_ftrace = match text {
            b"ftrace" => true,
            b"livepatch" if !cfg!(CONFIG_LIVEPATCH) => {
                pr_err!("kernel lacks CONFIG_LIVEPATCH\n");
                return Err(EINVAL);
            }
            b"livepatch" | b"auto" => false,
            _ => return Err(EINVAL),
        };
        WANTS_FTRACE.store(wants_ftrace, Ordering::Relaxed);
        Ok(())
    }
}

#[no_mangle]
static wbpace_hook_ops: ParameterOps = ParameterOps::of::<Way>();
