// SPDX-License-Identifier: GPL-2.0
//! `wbpace limit`.

use std::path::PathBuf;

use anyhow::{ensure, Context, Result};
use clap::ArgGroup;
use serde::Serialize;

use crate::control::rules::{Limits, Rules, Subject};
use crate::control::{module, transaction};
use crate::settings::{note_by_hand, Key};
use crate::system::cgroup::{Cgroup, Hierarchy};
use crate::system::selector::Selector;
use crate::system::unit::Unit;
use crate::system::{tasks, Host};
use crate::text::Align::{Left, Right};
use crate::text::{self, or_dash, say, warn};
use crate::units::{Rate, Size};

#[derive(clap::Args)]
#[command(group(ArgGroup::new("subject").args(["pid", "cgroup", "unit", "all"])))]
pub struct Args {
    /// A process, with all its threads but without its children
    #[arg(long, value_name = "N", conflicts_with = "max_dirty")]
    pid: Option<u32>,
    /// A cgroup with all below it, as /sys/fs/cgroup/a/b or /a/b; with * or ?, each match
    #[arg(long, value_name = "PATH")]
    cgroup: Option<PathBuf>,
    /// The cgroup of a running systemd unit, as backup.service; with * or ?, each match
    #[arg(long, value_name = "NAME")]
    unit: Option<Unit>,
    #[command(flatten)]
    limits: Limits,
    /// List the limits in force
    #[arg(long, conflicts_with_all = ["limits", "clear"])]
    list: bool,
    /// List them as JSON
    #[arg(long, conflicts_with_all = ["limits", "clear"])]
    json: bool,
    /// Remove the limits of the process or cgroup
    #[arg(long, requires = "subject", conflicts_with = "limits")]
    clear: bool,
    /// With --clear, remove every limit
    #[arg(long, conflicts_with_all = ["limits", "list", "json"])]
    all: bool,
}

pub fn run(host: &Host, args: &Args) -> Result<()> {
    module::require(host)?;
    let mut rules = Rules::read(host)?;
    let subjects = subjects(host, args)?;
    if args.all {
        ensure!(args.clear, "--all goes with --clear");
        let clear =
            |&subject: &Subject| rules.step(host, subject, &subject.to_string(), Limits::NONE);
        transaction::commit(&rules.0.keys().map(clear).collect::<Vec<_>>())?;
        return say(&format!("rules removed: {}", rules.0.len()));
    }
    let limits = if args.clear {
        Limits::NONE
    } else {
        args.limits
    };
    if subjects.is_empty() {
        ensure!(
            limits == Limits::default(),
            "say whom to limit, with --pid or --cgroup, or with --unit"
        );
        return list(host, &rules, args.json);
    }
    if args.list || args.json {
        rules
            .0
            .retain(|subject, _| subjects.iter().any(|(named, _)| named == subject));
        return list(host, &rules, args.json);
    }
    ensure!(
        limits != Limits::default(),
        "give --rate, --weight, --max-dirty, --clear or --list"
    );
    let step = |(subject, title): &(Subject, String)| rules.step(host, *subject, title, limits);
    transaction::commit(&subjects.iter().map(step).collect::<Vec<_>>())?;
    let keys = subjects.iter().filter_map(|(subject, _)| subject.cgroup());
    note_by_hand(host, &keys.map(Key::Cgroup).collect::<Vec<_>>(), limits);
    limits.caution(host);
    limits.tell_what_escapes();
    subjects.iter().try_for_each(|(_, title)| match limits {
        Limits::NONE => say(&format!("{title}: no limits")),
        _ => say(&format!("{title}: {limits}")),
    })
}

/// Whom the arguments name, and what to call them.
fn subjects(host: &Host, args: &Args) -> Result<Vec<(Subject, String)>> {
    if let Some(id) = args.pid {
        let pid =
            tasks::process_of(host, id).with_context(|| format!("there is no process {id}"))?;
        let name = tasks::name(host, pid).unwrap_or_default();
        return Ok(vec![(Subject::Process(pid), format!("{name} (pid {pid})"))]);
    }
    let selector = match (&args.cgroup, &args.unit) {
        (Some(path), _) => Selector::path(path.clone())?,
        (None, Some(unit)) => Selector::Unit(unit.clone()),
        (None, None) => return Ok(Vec::new()),
    };
    let search = selector.require(&Hierarchy::require(host)?)?;
    search.remarks.iter().for_each(|remark| warn(remark));
    let subject = |cgroup: &Cgroup| {
        args.limits.check_for(cgroup)?;
        Ok((Subject::Cgroup(cgroup.id), cgroup.title()))
    };
    search.found.iter().map(subject).collect()
}

#[derive(Serialize)]
struct Entry {
    kind: &'static str,
    id: u64,
    name: Option<String>,
    rate: Option<u64>,
    weight: Option<u64>,
    max_dirty: Option<u64>,
}

fn list(host: &Host, rules: &Rules, json: bool) -> Result<()> {
    let ids = rules.0.keys().filter_map(|subject| subject.cgroup());
    // Without the hierarchy, the rules are still worth listing by id.
    let paths = Hierarchy::require(host)
        .map(|tree| tree.names(&ids.collect()))
        .unwrap_or_default();
    let entry = |(subject, limits): (&Subject, &Limits)| {
        let (kind, id, name) = match *subject {
            Subject::Process(pid) => ("pid", pid.into(), tasks::name(host, pid)),
            Subject::Cgroup(id) => (
                "cgroup",
                id,
                paths.get(&id).map(|path| path.display().to_string()),
            ),
        };
        let set = |value: Option<u64>| value.filter(|&value| value > 0);
        Entry {
            kind,
            id,
            name,
            rate: set(limits.rate.map(|rate| rate.0)),
            weight: set(limits.weight.map(|weight| weight.0)),
            max_dirty: set(limits.max_dirty.map(|cap| cap.0)),
        }
    };
    let entries: Vec<_> = rules.0.iter().map(entry).collect();
    if json {
        return text::print_json(&entries);
    }
    if entries.is_empty() {
        return say("no limits are set");
    }
    let columns = [
        ("KIND", Left),
        ("ID", Right),
        ("RATE", Right),
        ("WEIGHT", Right),
        ("MAX DIRTY", Right),
        ("NAME", Left),
    ];
    let rows = entries.into_iter().map(|entry| {
        [
            entry.kind.to_owned(),
            entry.id.to_string(),
            or_dash(entry.rate.map(Rate)),
            or_dash(entry.weight),
            or_dash(entry.max_dirty.map(Size)),
            or_dash(entry.name),
        ]
    });
    text::print(&text::table(columns, rows))
}
