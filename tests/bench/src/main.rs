// SPDX-License-Identifier: GPL-2.0
//! `make bench` and `make demo`.

#![forbid(unsafe_code)]

mod bench;
mod catalogue;
mod compare;
mod config;
mod demo;
mod figure;
mod guest;
mod manual;
mod observed;
mod plots;
mod publish;
mod search;
mod store;
mod table;
mod variant;

use std::env;
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::{self, Path, PathBuf};
use std::process::ExitCode;

use anyhow::{ensure, Result};
use clap::builder::RangedI64ValueParser;
use clap::{ArgGroup, Parser};

use crate::bench::Bench;
use crate::compare::{Comparison, Verdict};
use crate::config::{parse_memory, parse_speed, Conditions, Config};
use crate::guest::Guest;
use crate::search::{Search, MOST_DRAWS};
use crate::store::{Results, Store};
use crate::variant::Variant;

#[derive(Parser)]
#[command(
    about,
    after_help = "With TRACE=1, each guest with wbpace logs its devices' treatment to out/trace."
)]
#[command(group = ArgGroup::new("drawing").conflicts_with_all(["scenarios", "mem", "speed"]))]
struct Options {
    /// Variants (steady-10; =scatter for no other), families (steady, xfs, workloads), or "demo" alone [default: all]
    scenarios: Vec<String>,
    /// What to run them on; "tuned" is the stock kernel with byte limits, and "bound" is
    /// adaptive with backlog_ms=2000 [default: those that --list names]
    #[arg(long, value_enum, value_delimiter = ',')]
    configs: Vec<Config>,
    /// Where results go, and earlier ones are kept [default: under build/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Each guest's memory [default: 2G; 3G for workloads, 8G for steady-8g]
    #[arg(long, value_parser = parse_memory)]
    mem: Option<u32>,
    /// Multiplies every null_blk device's speed, and leaves out the workloads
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
    /// Fail also if a target is not met, or a search finds harm
    #[arg(long)]
    check: bool,
    /// Name the variants and their configurations, and run nothing
    #[arg(long)]
    list: bool,
    /// Run nothing: merge the results into Documentation/benchmarks.json, and make the manual's
    /// plot and table from that file
    #[arg(long, conflicts_with_all = ["scenarios", "configs", "mem", "speed", "resume", "check", "list", "drawing"])]
    publish: bool,
    /// Run this many random combinations on stock and adaptive, and rank them by harm
    #[arg(long, value_name = "N", group = "drawing", value_parser = draw_number())]
    search: Option<u32>,
    /// Run only this draw of a search, counted from 1
    #[arg(long, value_name = "I", group = "drawing", value_parser = draw_number())]
    draw: Option<u32>,
    /// Decides what a search draws [default: 1]
    #[arg(long, value_name = "S", requires = "drawing")]
    seed: Option<u64>,
}

fn draw_number() -> RangedI64ValueParser<u32> {
    RangedI64ValueParser::new().range(1..=i64::from(MOST_DRAWS))
}

impl Options {
    fn conditions(&self) -> Conditions {
        Conditions {
            memory_mib: self.mem.unwrap_or(Conditions::USUAL.memory_mib),
            speed_permille: self.speed,
        }
    }

    fn search(&self) -> Option<Search> {
        let last = self.draw.or(self.search)?;
        Some(Search {
            seed: self.seed.unwrap_or(1),
            indices: self.draw.unwrap_or(1)..=last,
        })
    }

    fn guest(&self) -> Result<Guest> {
        ensure!(
            self.vm.is_file(),
            "{} is missing; run this at the top of the checkout, or give --vm",
            self.vm.display()
        );
        Ok(Guest {
            launcher: path::absolute(&self.vm)?,
            conditions: self.conditions(),
            timeout_s: self.timeout.get(),
            allows_own_memory: self.mem.is_none(),
            traced: env::var_os("TRACE").is_some_and(|value| value == "1"),
        })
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
    let options = Options::parse();
    let outcome = match options.search() {
        Some(search) => run_search(&search, &options),
        None if options.publish => run_publish(&options),
        None => run_catalogue(options),
    };
    match outcome {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("wbpace-bench: {error:#}");
            ExitCode::from(2)
        }
    }
}

fn run_publish(options: &Options) -> Result<bool> {
    let directory = options.directory("bench");
    let runs = if directory.join("runs").is_dir() {
        Store::open(&directory, Conditions::USUAL)?.load()?.runs
    } else {
        // A fresh checkout can still remake the plot and the table.
        ensure!(
            options.out.is_none(),
            "{} holds no runs",
            directory.display()
        );
        Vec::new()
    };
    for run in runs.iter().filter(|run| run.failure.is_some()) {
        println!("Left out, as it failed: {} on {}.", run.variant, run.config);
    }
    manual::publish(Path::new("Documentation"), &catalogue::all(), &runs)?;
    Ok(true)
}

fn run_search(search: &Search, options: &Options) -> Result<bool> {
    ensure!(
        options
            .configs
            .iter()
            .all(|config| Config::SIDES.contains(config)),
        "a search runs only on stock and adaptive"
    );
    if options.list {
        search.list();
        return Ok(true);
    }
    let mut configs = Config::SIDES.to_vec();
    configs.retain(|config| options.configs.is_empty() || options.configs.contains(config));
    let guest = options.guest()?;
    let directory = options.directory(&format!("search-{}", search.seed));
    let store = Store::open(&directory, options.conditions())?;
    let found = search.run(&store, guest, &configs, options.jobs.get(), options.resume)?;
    Ok(found.failed == 0 && !(options.check && found.harmed + found.open > 0))
}

fn run_catalogue(mut options: Options) -> Result<bool> {
    let demo = options.scenarios == ["demo"];
    if demo {
        options.scenarios = demo::VARIANTS.map(String::from).into();
        if options.configs.is_empty() {
            options.configs = Config::SIDES.into();
        }
    }
    let catalogue = catalogue::all();
    let mut variants = catalogue::select(&catalogue, &options.scenarios)?;
    if options.speed != Conditions::USUAL.speed_permille {
        variants.retain(|variant| !variant.has_model_disk());
        ensure!(
            !variants.is_empty(),
            "--speed does not apply to model disks"
        );
    }
    if options.list {
        list(&variants);
        return Ok(true);
    }
    let plan = plan(&variants, &options.configs)?;
    let guest = options.guest()?;
    let directory = options.directory(if demo { "demo" } else { "bench" });
    let store = Store::open(&directory, options.conditions())?;

    if demo {
        println!("{}\n", demo::INTRODUCTION);
    }
    let bench = Bench {
        catalogue: &catalogue,
        store: &store,
        guest,
        jobs: options.jobs.get(),
    };
    bench.run(&plan, options.resume)?;

    let results = store.load()?;
    for variant in &variants {
        publish::write_plots(&store, &results, variant)?;
    }
    publish::write_summary(&store, &results, &catalogue)?;
    if demo {
        println!("\n{}", demo::closing(&results, &variants, &options.configs));
    } else {
        println!("\n{}", table::table(&results, &variants, Config::ALL));
    }
    let good = conclude(&results, &plan, options.check);
    println!("Tables and plots are in {}.", directory.display());
    Ok(good)
}

fn list(variants: &[&Variant]) {
    for variant in variants {
        let configs: Vec<_> = variant.configs.iter().map(|c| c.name()).collect();
        println!("{:<22} {}", variant.name, configs.join(","));
    }
}

/// The guests to run: each variant on those of `configs` that it is for, or else on its own.
fn plan<'a>(variants: &[&'a Variant], configs: &[Config]) -> Result<Vec<(&'a Variant, Config)>> {
    let plan: Vec<_> = variants
        .iter()
        .flat_map(|variant| Config::ALL.iter().map(|config| (*variant, *config)))
        .filter(|(variant, config)| match configs {
            [] => variant.configs.contains(config),
            _ => configs.contains(config) && variant.can_run_on(*config),
        })
        .collect();
    ensure!(
        !plan.is_empty(),
        "these scenarios do not run on these configurations; see --list"
    );
    Ok(plan)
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
        .filter(|(variant, config)| !results.succeeded(&variant.name, *config))
        .count();
    println!(
        "Targets: {met} met, {missed} missed, {open} without a reference. Failed guests: {failed}."
    );
    failed == 0 && !(check && missed + open > 0)
}
