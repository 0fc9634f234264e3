// SPDX-License-Identifier: GPL-2.0
//! The stock kernel's settings of a device.

use anyhow::Result;
use serde::Serialize;

use crate::control::figures::bdi_dir;
use crate::system::{read_number, Host};

/// The stock files of a bdi, under their own names.
#[derive(Serialize)]
pub struct Stock {
    pub min_bytes: u64,
    pub max_bytes: u64,
    pub min_ratio_fine: u64,
    pub max_ratio_fine: u64,
    pub strict_limit: bool,
}

impl Stock {
    pub fn read(host: &Host, bdi: &str) -> Result<Self> {
        let dir = bdi_dir(host, bdi);
        let number = |name| read_number(dir.join(name));
        Ok(Self {
            min_bytes: number("min_bytes")?,
            max_bytes: number("max_bytes")?,
            min_ratio_fine: number("min_ratio_fine")?,
            max_ratio_fine: number("max_ratio_fine")?,
            strict_limit: number("strict_limit")? != 0,
        })
    }
}
