// SPDX-License-Identifier: GPL-2.0
//! `wbpace`: loads, configures and observes the wbpace kernel module.
//!
//! [`system`] reads what any kernel offers, [`control`] speaks the module's ABI, [`service`] tends
//! removable devices, [`settings`] reads `/etc/wbpace.toml`, and [`commands`] holds one subcommand a file.

#![forbid(unsafe_code)]

mod args;
mod commands;
mod control;
mod service;
mod settings;
mod system;
mod text;
mod units;
mod wait;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use args::{Cli, Command};
use system::Host;

/// What `run` returns when it fails itself, as env(1) and nice(1) do.
const RUN_FAILED: u8 = 125;

fn main() -> ExitCode {
    let cli = Cli::parse();
    let host = Host::from_environment();
    let result = match &cli.command {
        Command::Run(args) => {
            return commands::run::run(&host, args).unwrap_or_else(|error| {
                text::warn(&error);
                ExitCode::from(RUN_FAILED)
            });
        }
        Command::Load(args) => commands::load::load(&host, args),
        Command::Unload(args) => commands::load::unload(&host, args),
        Command::Check(args) => commands::check::run(&host, args),
        Command::Status(args) => commands::status::run(&host, args),
        Command::Compare(args) => commands::compare::run(&host, args),
        Command::Set(args) => commands::set::run(&host, args),
        Command::Rearm(args) => commands::rearm::run(&host, args),
        Command::Limit(args) => commands::limit::run(&host, args),
        Command::Apply(args) => commands::apply::run(&host, args),
        Command::Top(args) => commands::top::run(&host, args),
        Command::Flush(args) => commands::flush::run(&host, args),
        Command::Notify => commands::notify::run(&host),
        Command::Record(args) => commands::record::run(&host, args),
        Command::Report(args) => commands::report::run(args),
        Command::Metrics(args) => commands::metrics::run(&host, args),
        Command::Generate(what) => commands::generate::run(what, &Cli::command()),
        Command::WriteOut(job) => job.run(&host),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            text::warn(&error);
            ExitCode::FAILURE
        }
    }
}
