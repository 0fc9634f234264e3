// SPDX-License-Identifier: GPL-2.0
//! One `write(2)` with exactly the given bytes, and its errno by name.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use anyhow::Result;
use nix::errno::Errno;

/// Writes TEXT to an existing file in one call; prints "ok", "short" or the errno's name
#[derive(clap::Args)]
pub struct Put {
    path: PathBuf,
    #[arg(allow_hyphen_values = true)]
    text: OsString,
}

impl Put {
    pub fn run(&self) -> Result<()> {
        let outcome = File::options()
            .write(true)
            .open(&self.path)
            .and_then(|mut file| file.write(self.text.as_bytes()));
        match outcome {
            Ok(length) if length == self.text.len() => println!("ok"),
            Ok(_) => println!("short"),
            Err(error) => println!("{}", errno_name(&error)),
        }
        Ok(())
    }
}

pub fn errno_name(error: &io::Error) -> String {
    format!("{:?}", Errno::from_raw(error.raw_os_error().unwrap_or(0)))
}
