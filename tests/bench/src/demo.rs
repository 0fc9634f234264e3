// SPDX-License-Identifier: GPL-2.0
//! `make demo`: three variants, told for someone who is new to wbpace.

use crate::compare::Comparison;
use crate::config::Config;
use crate::store::Results;
use crate::table::align;
use crate::variant::Variant;

pub const VARIANTS: [&str; 3] = ["=postgres", "copy-exfat", "dead-device"];

pub const INTRODUCTION: &str = "\
Linux lets programs write into memory, and sends the data to the disk later. wbpace decides how far
a program may get ahead of its disk. Three cases run in guests with emulated disks, each on the stock
kernel and on wbpace with its defaults (adaptive):

  postgres     PostgreSQL serves 50 transactions a second while a backup is written to its disk.
  copy-exfat   Copy 400 MiB to a USB stick with exFAT, then wait until the data is on the stick.
  dead-device  Write to a healthy 100 MiB/s disk while another one completes nothing.

Times are the guests' own. \"Work\" lasts until the program returns, and \"flush\" from then until its
data is on the disk.";

/// A variant, one of its figures, and what that means.
type Row = (&'static str, &'static str, &'static str);

const GAINED: &[Row] = &[
    ("postgres", "mean_ms", "a transaction on average, ms"),
    ("postgres", "p99_ms", "the 99th percentile, ms"),
    ("copy-exfat", "flush_s", "left to flush after \"done\", s"),
    ("dead-device", "healthy_rate_mib", "the healthy disk, MiB/s"),
    (
        "dead-device",
        "healthy_max_latency_ms",
        "its worst write, ms",
    ),
    (
        "dead-device",
        "dead_backlog_mib",
        "stuck on the dead disk, MiB",
    ),
];

const KEPT: &[Row] = &[
    ("postgres", "backup_s", "the backup, s"),
    ("copy-exfat", "total_s", "until all is on the stick, s"),
    ("copy-exfat", "written_mib", "written to the stick, MiB"),
];

/// One table, with a column for each of `configs`.
pub fn closing(results: &Results, variants: &[&Variant], configs: &[Config]) -> String {
    let mut head = vec![String::new(), "Case".into(), "Figure".into()];
    head.extend(configs.iter().map(|config| match config {
        Config::Adaptive => "wbpace".to_owned(),
        other => other.to_string(),
    }));
    head.push("wbpace's target".into());
    let mut table = vec![head];
    for (mut heading, rows) in [("To gain", GAINED), ("Not to lose", KEPT)] {
        for (name, key, meaning) in rows {
            let Some(variant) = variants.iter().find(|variant| variant.name == *name) else {
                continue;
            };
            let figure = variant.figures.iter().find(|figure| figure.key == *key);
            let compare = |config| Comparison::new(results, variant, config, figure?);
            let mut row = [std::mem::take(&mut heading), name, meaning]
                .map(String::from)
                .to_vec();
            row.extend(configs.iter().map(|config| match compare(*config) {
                Some(found) => found.measurement(),
                None if results.run(name, *config).is_some() => "FAILED".to_owned(),
                None => String::new(),
            }));
            let judgement = compare(Config::Adaptive).and_then(|found| found.judgement());
            row.push(judgement.unwrap_or_default());
            table.push(row);
        }
    }
    align(table) + "A figure in brackets is the ratio to the stock kernel.\n"
}
