// SPDX-License-Identifier: GPL-2.0
//! `make bench` and `make demo`.

#![forbid(unsafe_code)]

mod bench;
mod catalogue;
mod compare;
mod config;
mod figure;
mod guest;
mod observed;
mod plots;
mod publish;
mod store;
mod table;
mod variant;

use std::num::{NonZeroU32, NonZeroUsize};
use std::path::{self, PathBuf};
use std::process::ExitCode;

use anyhow::{ensure, Result};
use clap::Parser;

use crate::bench::Bench;
use crate::compare::{Comparison, Verdict};
use crate::config::{parse_memory, parse_speed, Conditions, Config};
use crate::guest::Guest;
use crate::store::{Results, Store};
use crate::variant::Variant;

const DEMO_INTRODUCTION: &str = "\
slow-stick:  copy 600 MiB to an emulated 10 MiB/s stick, then wait until it is safe to unplug.
dead-device: write to a healthy 100 MiB/s disk while another one completes nothing.
Each runs on the stock kernel, and on wbpace with its defaults (adaptive).";

#[derive(Parser)]
#[command(about)]
struct Options {
    /// Variants (steady-10), families (steady, xfs, fs-fsync), or "demo" alone [default: all]
    scenarios: Vec<String>,
    /// What to run them on; "tuned" is the stock kernel with byte limits [default: all]
    #[arg(long, value_enum, value_delimiter = ',')]
    configs: Vec<Config>,
    /// Where results go, and earlier ones are kept [default: under build/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Each guest's memory
    #[arg(long, default_value = "2G", value_parser = parse_memory)]
    mem: u32,
    /// Multiplies every device's speed
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = parse_speed)]
    speed: u32,
    /// Guests at once
    #[arg(long, default_value = "2")]
    jobs: NonZeroUsize,
    /// The host's seconds after which a guest counts as failed
    #[arg(long, default_value = "1800")]
    timeout: NonZeroU32,
    /// The program that runs a guest
    #[arg(long, value_name = "PATH", default_value = "scripts/vm")]
    vm: PathBuf,
    /// Run only what has no result yet, or has failed
    #[arg(long)]
    resume: bool,
    /// Fail also if a target is not met
    #[arg(long)]
    check: bool,
    /// Name the variants and their configurations, and run nothing
    #[arg(long)]
    list: bool,
}

impl Options {
    fn conditions(&self) -> Conditions {
        Conditions {
            memory_mib: self.mem,
            speed_permille: self.speed,
        }
    }

    fn directory(&self, purpose: &str) -> PathBuf {
        let default = match self.conditions() {
            Conditions::USUAL => format!("build/{purpose}"),
            other => format!("build/{purpose}-{}M-x{}", other.memory_mib, other.speed()),
        };
        self.out.clone().unwrap_or(default.into())
    }
}

fn main() -> ExitCode {
    match run(Options::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("wbpace-bench: {error:#}");
            ExitCode::from(2)
        }
    }
}

fn run(mut options: Options) -> Result<bool> {
    let demo = options.scenarios == ["demo"];
    if demo {
        options.scenarios = vec!["slow-stick".into(), "dead-device".into()];
        if options.configs.is_empty() {
            options.configs = vec![Config::Stock, Config::Adaptive];
        }
    }
    let catalogue = catalogue::all();
    let variants = catalogue::select(&catalogue, &options.scenarios)?;
    if options.list {
        list(&variants);
        return Ok(true);
    }
    let plan = plan(&variants, &options.configs)?;
    ensure!(
        options.vm.is_file(),
        "{} is missing; run this at the top of the checkout, or give --vm",
        options.vm.display()
    );
    let directory = options.directory(if demo { "demo" } else { "bench" });
    let store = Store::open(&directory, options.conditions())?;

    let mut pending = plan.clone();
    if options.resume {
        let earlier = store.load()?;
        pending.retain(|(variant, config)| !succeeded(&earlier, variant, *config));
    }
    if demo {
        println!("{DEMO_INTRODUCTION}\n");
    }
    println!(
        "Guests to run: {}, up to {} at once.",
        pending.len(),
        options.jobs
    );
    let bench = Bench {
        catalogue: &catalogue,
        store: &store,
        guest: Guest {
            launcher: path::absolute(&options.vm)?,
            conditions: options.conditions(),
            timeout_s: options.timeout.get(),
        },
        jobs: options.jobs.get(),
    };
    bench.run(&pending)?;

    let results = store.load()?;
    for variant in &variants {
        publish::write_plots(&store, &results, variant)?;
    }
    publish::write_summary(&store, &results, &catalogue)?;
    println!("\n{}", table::table(&results, &variants, Config::ALL));
    let good = conclude(&results, &plan, options.check);
    println!("Tables and plots are in {}.", directory.display());
    Ok(good)
}

fn list(variants: &[&Variant]) {
    for variant in variants {
        let configs: Vec<_> = variant.configs.iter().map(|c| c.name()).collect();
        println!("{:<20} {}", variant.name, configs.join(","));
    }
}

/// The guests to run: each variant on those of `configs` that it is for, or on all if none is given.
fn plan<'a>(variants: &[&'a Variant], configs: &[Config]) -> Result<Vec<(&'a Variant, Config)>> {
    let plan: Vec<_> = variants
        .iter()
        .flat_map(|variant| variant.configs.iter().map(|config| (*variant, *config)))
        .filter(|(_, config)| configs.is_empty() || configs.contains(config))
        .collect();
    ensure!(
        !plan.is_empty(),
        "these scenarios do not run on these configurations; see --list"
    );
    Ok(plan)
}

fn succeeded(results: &Results, variant: &Variant, config: Config) -> bool {
    let run = results.run(&variant.name, config);
    run.is_some_and(|run| run.failure.is_none())
}

/// Prints the count of verdicts, and returns whether the benchmark as a whole succeeded.
fn conclude(results: &Results, plan: &[(&Variant, Config)], check: bool) -> bool {
    let verdicts: Vec<_> = plan
        .iter()
        .flat_map(|(variant, config)| Comparison::all(results, variant, *config))
        .filter_map(|comparison| comparison.verdict)
        .collect();
    let [met, missed, open] = [Verdict::Met, Verdict::Missed, Verdict::Open]
        .map(|wanted| verdicts.iter().filter(|found| **found == wanted).count());
    let failed = plan
        .iter()
        .filter(|(variant, config)| !succeeded(results, variant, *config))
        .count();
    println!(
        "Targets: {met} met, {missed} missed, {open} without a reference. Failed guests: {failed}."
    );
    failed == 0 && !(check && missed + open > 0)
}
