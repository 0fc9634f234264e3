// SPDX-License-Identifier: GPL-2.0
//! A variant's plots, each with all configurations that have been run.

use std::collections::BTreeSet;

use wbpace_plot::{tail, Axis, Chart, Pen};

use crate::config::Config;
use crate::observed::{Observed, Sample};

type Runs = [(Config, Observed)];

/// The charts for each kind of plot. A kind without data has none.
pub fn plots(name: &str, runs: &Runs) -> [(&'static str, Vec<Chart>); 3] {
    let mut plots = [
        ("backlog", backlog(name, runs)),
        ("progress", progress(name, runs)),
        ("pauses", pauses(name, runs)),
    ];
    for (_, charts) in &mut plots {
        charts.retain(|chart| !chart.is_empty());
    }
    plots
}

fn time_axis(runs: &Runs) -> Axis {
    let devices = runs.iter().flat_map(|(_, run)| run.devices.values());
    let end = devices.flatten().map(|s| s.time_s).fold(0.0, f64::max);
    Axis::linear("seconds").reaching(end)
}

/// The same for all configurations, so that a smaller backlog looks smaller.
fn backlog_axis(runs: &Runs, device: &str) -> Axis {
    let samples = runs.iter().filter_map(|(_, run)| run.devices.get(device));
    let peak = samples.flatten().map(|s| s.backlog_mib.max(s.limit_mib));
    Axis::linear("MiB").reaching(peak.fold(0.0, f64::max))
}

fn backlog(name: &str, runs: &Runs) -> Vec<Chart> {
    let mut charts = Vec::new();
    for (config, run) in runs {
        for (device, samples) in &run.devices {
            let title = format!("{name}, {config}: backlog of {device}");
            let limit = match config {
                Config::Stock | Config::Tuned => "its share of the dirty limit",
                _ => "its limit",
            };
            let series =
                |value: fn(&Sample) -> f64| samples.iter().map(move |s| (s.time_s, value(s)));
            let mut chart = Chart::new(title, time_axis(runs), backlog_axis(runs, device));
            chart.line(limit, Pen::Limit, series(|s| s.limit_mib));
            chart.line(
                "dirty or being written",
                pen(*config),
                series(|s| s.backlog_mib),
            );
            charts.push(chart);
        }
    }
    charts
}

fn progress(name: &str, runs: &Runs) -> Vec<Chart> {
    let chart = |(config, run): &(Config, Observed)| {
        let title = format!("{name}, {config}: each writer's progress");
        let y = Axis::linear("MiB written");
        if run.groups.is_empty() {
            // dd keeps no log, but is alone on its device.
            let mut chart = Chart::new(title, time_axis(runs), y);
            for (index, (device, samples)) in run.devices.iter().enumerate() {
                let points = samples.iter().map(|s| (s.time_s, s.dirtied_mib));
                chart.line(format!("to {device}"), Pen::Colour(index), points);
            }
            return chart;
        }
        let mut chart = Chart::new(title, Axis::linear("seconds since the writer started"), y);
        for (index, (group, writers)) in run.groups.iter().enumerate() {
            let label = format!("\"{group}\", {} drawn", writers.progress.len());
            for points in &writers.progress {
                chart.line(&label, Pen::Colour(index), points.iter().copied());
            }
        }
        chart
    };
    runs.iter().map(chart).collect()
}

fn pauses(name: &str, runs: &Runs) -> Vec<Chart> {
    let chart = |title: String, counts: &dyn Fn(&Observed) -> Vec<(f64, u64)>| {
        let mut chart = Chart::new(title, Axis::log("ms"), Axis::log("% at least this long"));
        for (config, run) in runs {
            chart.line(config.name(), pen(*config), tail(counts(run)));
        }
        chart
    };
    let title = format!("{name}: pauses, in whole timer ticks");
    let mut charts = vec![chart(title, &|run| run.pauses.clone())];
    let groups: BTreeSet<_> = runs.iter().flat_map(|(_, run)| run.groups.keys()).collect();
    for group in groups {
        let title = format!("{name}: duration of a write by \"{group}\"");
        charts.push(chart(title, &|run| {
            let writers = run.groups.get(group);
            writers.map_or_else(Vec::new, |writers| writers.latencies.clone())
        }));
    }
    charts
}

/// A configuration has the same colour in every plot.
fn pen(config: Config) -> Pen {
    Pen::Colour(match config {
        Config::Adaptive => 0,
        Config::Stock => 1,
        Config::Classic => 2,
        Config::Threshold => 3,
        Config::Tuned => 4,
        Config::Bound => 5,
        Config::Kernel => 6,
    })
}
