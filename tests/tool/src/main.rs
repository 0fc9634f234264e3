// SPDX-License-Identifier: GPL-2.0
//! What the guest tests need and shell, fio and dd cannot do, or not cheaply on an emulated CPU.
//!
//! Sizes are in KiB. Results are one line of words, for the shell's `read`.

mod fill;
mod method;
mod notifications;
mod phase;
mod phases;
mod put;
mod rename;
mod watch;
mod write;

use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::process::Command;

use anyhow::{Context, Result};
use clap::Parser;

#[derive(Parser)]
#[command(about)]
enum Job {
    Write(write::Write),
    Phases(phases::Phases),
    Watch(watch::Watch),
    Put(put::Put),
    FillRules(fill::FillRules),
    RenameSymbol(rename::RenameSymbol),
    Notifications(notifications::Notifications),
    /// Runs a program with PR_SET_IO_FLUSHER, which its children inherit
    Flusher {
        program: OsString,
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<OsString>,
    },
}

fn main() -> Result<()> {
    match Job::parse() {
        Job::Write(job) => job.run(),
        Job::Phases(job) => job.run(),
        Job::Watch(job) => job.run(),
        Job::Put(job) => job.run(),
        Job::FillRules(job) => job.run(),
        Job::RenameSymbol(job) => job.run(),
        Job::Notifications(job) => job.run(),
        Job::Flusher { program, arguments } => {
            rustix::process::configure_io_flusher_behavior(true).context("PR_SET_IO_FLUSHER")?;
            Err(Command::new(&program).args(arguments).exec())
                .with_context(|| format!("cannot run {program:?}"))
        }
    }
}
