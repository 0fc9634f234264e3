// SPDX-License-Identifier: GPL-2.0
//! The command line. Help, the manual page and the completions are all made from it.

use clap::{Parser, Subcommand};

use crate::commands::{
    apply, check, compare, flush, generate, limit, load, metrics, rearm, record, report, run, set,
    status, top,
};
use crate::system::sync::Job;

const VALUES: &str = "\
Sizes are written as 64M, 64MiB or 1.5g. As in dd, K, M, G and T are powers
of 1024, and kB, MB, GB and TB are powers of 1000. A rate is a size per second.
Times need a unit: 500ms, 2s, 1min.";

/// Pace buffered writes by the speed of each device
#[derive(Parser)]
#[command(name = "wbpace", version, after_help = VALUES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Load the module, and wait until it throttles every task
    Load(load::LoadArgs),
    /// Hand throttling back to the kernel, and remove the module
    Unload(load::Wait),
    /// Tell whether this kernel can run wbpace, and if not, why
    Check(check::Args),
    /// Show each device's policy, speed, backlog, limit, treatment and pauses
    Status(status::Args),
    /// Measure what wbpace changes on one of your devices, against the stock code
    Compare(compare::Args),
    /// Change the settings of a device, all of them or none
    Set(set::Args),
    /// Take back devices that the watchdog handed to the stock code
    Rearm(rearm::Args),
    /// Limit a process or a cgroup, or list or clear the limits
    Limit(limit::Args),
    /// Run a command and its children under a limit
    Run(run::Args),
    /// Apply the rules of the settings file
    Apply(apply::Args),
    /// Watch devices, the tasks that write to them, and the cgroups that fill the cache
    Top(top::Args),
    /// Write out a device, and tell when it is safe to unplug
    Flush(flush::Args),
    /// Tell the desktop when a removable device is being written, and when it has everything
    Notify,
    /// Save throttling events and waits for fsync, with or without the module
    Record(record::Args),
    /// Turn a recording or trace_pipe text into one HTML page
    Report(report::Args),
    /// Print the figures of devices and cgroups for Prometheus
    Metrics(metrics::Args),
    /// Print the manual page or shell completions
    #[command(hide = true, subcommand)]
    Generate(generate::What),
    /// The part of a sync that may block for ever
    #[command(hide = true)]
    WriteOut(Job),
}
