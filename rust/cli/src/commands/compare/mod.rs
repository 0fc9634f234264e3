// SPDX-License-Identifier: GPL-2.0
//! `wbpace compare`: runs workloads under the stock code and under a device's own policy, in turns.

mod results;
mod run;
mod workload;

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{ensure, Context, Result};
use clap::ValueEnum;
use serde_json::{json, Value};

use crate::control::comparison::Comparison;
use crate::control::figures::Figures;
use crate::control::module;
use crate::control::values::{size_argument, Policy};
use crate::system::stack::unplugged_together;
use crate::system::topology::{Device, Topology};
use crate::system::{read_text, target, Host};
use crate::text::{self, warn};
use crate::units::Size;
use crate::wait;
use results::Outcome;
use run::Bench;
use workload::{BuiltIn, Workload};

const LEAST_SIZE: u64 = 4 << 20;
/// Without `--size`, a copy is no larger, and takes no longer at the measured speed.
const USUAL_MOST: u64 = 8 << 30;
const USUAL_SECONDS: u64 = 20;

#[derive(clap::Args)]
pub struct Args {
    /// A folder on the device. Only a new folder in it is written to
    #[arg(value_hint = clap::ValueHint::DirPath)]
    path: PathBuf,
    /// How often each side runs
    #[arg(long, value_name = "N", default_value = "4", value_parser = clap::value_parser!(u8).range(3..=50))]
    runs: u8,
    /// The size of the built-in copy [default: 1.5 times the dirty limit, if space and speed allow]
    #[arg(long, value_name = "SIZE", value_parser = size_argument::<Size>, conflicts_with = "command")]
    size: Option<Size>,
    /// Run only this built-in workload
    #[arg(
        long,
        value_name = "WORKLOAD",
        ignore_case = true,
        conflicts_with = "command"
    )]
    only: Option<BuiltIn>,
    /// Run the command alone, without the small synced writes for whose sake wbpace holds a copy back
    #[arg(long, requires = "command")]
    no_commits: bool,
    /// Print JSON, without any name of this machine
    #[arg(long)]
    json: bool,
    /// A command to run instead of the built-in workloads. It starts in the new folder, and should write there
    #[arg(last = true, value_hint = clap::ValueHint::CommandWithArguments)]
    command: Vec<OsString>,
}

pub fn run(host: &Host, args: &Args) -> Result<()> {
    module::require(host)?;
    host.require_root("compare policies")?;
    let path = fs::canonicalize(&args.path)
        .with_context(|| format!("cannot find {}", args.path.display()))?;
    ensure!(
        path.is_dir(),
        "{} is not a folder; name one on the device",
        args.path.display()
    );
    let topology = Topology::read(host)?;
    let mut devices = target::resolve(&topology, &path)?;
    devices.sort_by_key(|device| device.disk().is_some());
    let workloads = workloads(host, args, &path, &devices[0])?;

    let stop = &*wait::stop_request()?;
    let comparison = Comparison::begin(host, &path, &devices)?;
    let policy = comparison.own_policy();
    announce(args, &workloads, &devices[0], policy);
    let folder = &comparison.folder();
    let bench = Bench {
        host,
        devices: &devices,
        folder,
        stop,
    };
    let compare = |workload| compare(&comparison, &bench, workload, args.runs);
    let outcomes = workloads.iter().map(compare).collect::<Result<Vec<_>>>()?;
    drop(comparison);

    if !args.json {
        let legend = format!(
            "Each figure is the median of {} runs, and ± is half of their range.",
            args.runs
        );
        return text::print(&format!(
            "{}\n{legend}\n",
            results::table(&outcomes, policy.name())
        ));
    }
    text::print_json(&json!({
        "version": env!("CARGO_PKG_VERSION"),
        "kernel": host.release()?,
        "filesystem": topology.mounts.holding(&path).and_then(|mount| mount.fs_type.split('.').next()),
        "disk_models": disk_models(&topology, &devices),
        "removable": Figures::read(host, &devices[0].bdi)?.removable,
        "dirty_limit": host.dirty_limit(),
        "policy": policy.name(),
        "runs": args.runs,
        "size": workloads.iter().filter_map(Workload::bytes).max(),
        "workloads": Value::from_iter(outcomes.iter().map(Outcome::json)),
    }))
}

fn workloads(host: &Host, args: &Args, path: &Path, device: &Device) -> Result<Vec<Workload>> {
    if !args.command.is_empty() {
        let (words, with_commits) = (args.command.clone(), !args.no_commits);
        return Ok(vec![Workload::Command {
            words,
            with_commits,
        }]);
    }
    let space =
        nix::sys::statvfs::statvfs(path).context("cannot find out how much space is free")?;
    let free = space
        .blocks_available()
        .saturating_mul(space.fragment_size());
    let limit = host
        .dirty_limit()
        .context("cannot read the dirty limit from /proc/vmstat")?;
    let speed = Figures::read(host, &device.bdi)?.speed();
    let in_time = speed.map_or(USUAL_MOST, |rate| rate.0.saturating_mul(USUAL_SECONDS));
    let usual = (limit / 2 * 3)
        .min(free / 4)
        .min(in_time)
        .clamp(LEAST_SIZE, USUAL_MOST);
    let size = args.size.map_or(usual >> 20 << 20, |Size(bytes)| bytes);
    ensure!(
        size >= LEAST_SIZE,
        "the size must be at least {}",
        Size(LEAST_SIZE)
    );
    ensure!(
        size <= free / 2,
        "a copy of {} would take more than half of the {} that are free",
        Size(size),
        Size(free)
    );
    if size < limit {
        warn(&format!(
            "a copy of {} fits below the dirty limit of {}; --size makes it larger",
            Size(size),
            Size(limit)
        ));
    }
    let chosen = BuiltIn::value_variants()
        .iter()
        .filter(|kind| args.only.is_none_or(|only| only == **kind));
    Ok(chosen.map(|kind| Workload::BuiltIn(*kind, size)).collect())
}

fn announce(args: &Args, workloads: &[Workload], device: &Device, policy: Policy) {
    let (times, title) = (2 * u64::from(args.runs), device.title());
    let each: Option<Vec<u64>> = workloads.iter().map(Workload::bytes).collect();
    warn(&match each {
        Some(each) => {
            let [all, most] = [
                each.iter().sum::<u64>() * times,
                each.into_iter().max().unwrap_or(0),
            ]
            .map(Size);
            format!("this writes {all} to {title}, {most} at a time")
        }
        None => format!("this runs the command {times} times on {title}"),
    });
    warn(&"other users of the device share the load and the changing policy");
    if policy == Policy::Kernel {
        warn(&"the device's own policy is kernel too, so this measures only noise");
    }
}

/// The sides take turns as kernel, own, own, kernel, so that a disk that tires favours neither.
fn compare(
    comparison: &Comparison,
    bench: &Bench,
    workload: &Workload,
    runs: u8,
) -> Result<Outcome> {
    let mut outcome = Outcome {
        names: workload.names(),
        kernel: Vec::new(),
        own: Vec::new(),
    };
    for turn in 0..2 * runs {
        let is_stock = matches!(turn % 4, 0 | 3);
        let (policy, side) = if is_stock {
            comparison.use_stock_code()?;
            (Policy::Kernel, &mut outcome.kernel)
        } else {
            comparison.use_own_policy()?;
            (comparison.own_policy(), &mut outcome.own)
        };
        warn(&format!(
            "{}: run {} of {}, under {policy}",
            outcome.names.0,
            turn + 1,
            2 * runs
        ));
        side.push(bench.measure(workload)?);
        comparison.verify(is_stock)?;
    }
    Ok(outcome)
}

/// Those of the real disks at the bottom.
fn disk_models(topology: &Topology, devices: &[Device]) -> BTreeSet<String> {
    let stack = unplugged_together(topology, devices.to_vec());
    let disks = stack.iter().filter_map(Device::disk);
    let model = |dir: &Path| {
        read_text(dir.join("device/model")).or_else(|_| read_text(dir.join("device/name")))
    };
    disks
        .filter_map(|disk| Some(model(&disk.dir).ok()?.trim().to_owned()))
        .collect()
}
