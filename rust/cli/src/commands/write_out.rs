// SPDX-License-Identifier: GPL-2.0
//! The part of `wbpace flush` that waits for the device.
//!
//! On a dead device no signal ends that wait. In a process of its own, it cannot keep `flush` from
//! timing out or from obeying Ctrl-C.

use std::fs::File;
use std::io::ErrorKind;
use std::path::PathBuf;

use anyhow::{Context, Result};

#[derive(clap::Args)]
pub struct Args {
    /// A mount point to write out
    #[arg(long)]
    filesystem: Vec<PathBuf>,
    /// A block device to write out afterwards
    #[arg(long)]
    block: Vec<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    for path in &args.filesystem {
        let synced = File::open(path).and_then(|file| Ok(nix::unistd::syncfs(file)?));
        synced.with_context(|| format!("cannot write out {}", path.display()))?;
    }
    for path in &args.block {
        match File::open(path).and_then(|file| file.sync_all()) {
            // Anyone may sync a filesystem, and that reaches its device too.
            Err(error)
                if error.kind() == ErrorKind::PermissionDenied && !args.filesystem.is_empty() => {}
            result => result.with_context(|| format!("cannot write out {}", path.display()))?,
        }
    }
    Ok(())
}
