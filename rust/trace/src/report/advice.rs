// SPDX-License-Identifier: GPL-2.0
//! What to do. Each piece of advice is said once, with a command that can be pasted.

use std::path::Path;

use super::blame::Held;
use super::cause::Cause;
use super::place::Place;
use super::rulebook::Term;
use super::summary::Summary;
use super::syncs::Culprit;
use super::treatment::Handover;
use super::words::{notable, shell_word};
use crate::event::Subject;
use crate::names::ROOT_CGROUP;

/// Advice is given for so many devices and cgroups.
const MOST_PLACES: usize = 8;

#[derive(PartialEq)]
pub struct Advice {
    /// Plain text.
    pub text: String,
    pub commands: Vec<String>,
}

fn advice(text: &str, command: impl Into<Option<String>>) -> Advice {
    Advice {
        text: text.to_owned(),
        commands: Vec::from_iter(command.into()),
    }
}

/// The most pressing first. Advice that holds for several devices has a command for each.
pub fn all(summary: &Summary) -> Vec<Advice> {
    let mut pieces = Vec::from_iter(for_waits(summary));
    let places = summary.writebacks.best_first();
    for (place, wb) in places.iter().take(MOST_PLACES) {
        let causes = wb.blame.notable().into_iter();
        pieces
            .extend(causes.map(|(_, (cause, held))| for_cause(summary, cause, place, Some(held))));
    }
    for (_, task) in summary.tasks.best_first().iter().take(MOST_PLACES) {
        let ruled = task
            .blame
            .notable()
            .into_iter()
            .filter(|(_, (_, held))| held.term.is_some());
        pieces.extend(
            ruled.map(|(_, (cause, held))| for_cause(summary, cause, &held.place, Some(held))),
        );
    }
    // The samples also tell of limits that no pause has been traced to.
    for (bdi, device) in summary.devices.best_first().iter().take(MOST_PLACES) {
        let place = Place {
            bdi: (*bdi).clone(),
            cgroup: None,
        };
        let is_told = |cause| {
            places
                .iter()
                .any(|(place, wb)| place.bdi == **bdi && wb.blame.has(cause))
        };
        let causes = notable(summary.sampled_causes(bdi, device).into_iter()).into_iter();
        let untold = causes
            .filter(|(_, cause)| !is_told(*cause) && !matches!(cause, Cause::Rule | Cause::Cgroup));
        pieces.extend(untold.map(|(_, cause)| for_cause(summary, cause, &place, None)));
    }
    pieces.extend(summary.taken_by_watchdog().take(MOST_PLACES).map(|bdi| {
        let text = "The watchdog has tripped, which is a fault of wbpace. Please report it with this recording and the \
                    kernel's log, and then take the device back.";
        advice(text, format!("sudo wbpace rearm {}", shell_word(bdi)))
    }));
    merged(pieces)
}

fn merged(pieces: Vec<Advice>) -> Vec<Advice> {
    let mut all: Vec<Advice> = Vec::new();
    for mut piece in pieces {
        piece
            .commands
            .retain(|command| all.iter().all(|known| !known.commands.contains(command)));
        match all.iter_mut().find(|known| known.text == piece.text) {
            Some(known) => known.commands.append(&mut piece.commands),
            None => all.push(piece),
        }
    }
    all
}

fn for_waits(summary: &Summary) -> Option<Advice> {
    let victim = summary.syncs.victim().filter(|it| it.is_slow())?;
    let Culprit::Other {
        party: (task, Some(bdi)),
        filler,
        ..
    } = victim.culprit
    else {
        return None;
    };
    let is_handed_over = |bdi| {
        summary
            .histories
            .get(bdi)
            .is_some_and(|it| it.handovers.contains(&Handover::Policy))
    };
    let held = "wbpace keeps a copy's backlog short while another task waits for the device.";
    Some(if !summary.has_module() {
        advice(
            &format!("{held} It was not loaded."),
            "sudo wbpace load".to_owned(),
        )
    } else if is_handed_over(bdi) {
        advice(
            &format!("{held} This device had the policy kernel."),
            set(bdi, "--policy adaptive"),
        )
    } else {
        let subject = match summary
            .cgroup_path(filler.cgroup)
            .filter(|_| filler.cgroup > ROOT_CGROUP)
        {
            Some(path) => format!("--cgroup {}", shell_word(path)),
            None => format!("--pid {}", filler.pid),
        };
        let text = format!("If those waits matter more than the speed of {task}, halve its rate.");
        advice(
            &text,
            format!(
                "sudo wbpace limit {subject} --rate {}",
                size(filler.peak / 2)
            ),
        )
    })
}

fn set(bdi: &str, options: &str) -> String {
    format!("sudo wbpace set {} {options}", shell_word(bdi))
}

/// A size for a command line, rounded up.
fn size(bytes: u64) -> String {
    match bytes.div_ceil(1 << 10) {
        kib @ ..10240 if kib % 1024 != 0 => format!("{kib}K"),
        kib => format!("{}M", kib.div_ceil(1024)),
    }
}

fn for_cause(summary: &Summary, cause: Cause, place: &Place, held: Option<&Held>) -> Advice {
    if let Some(command) = held.and_then(|held| loosened_rule(summary, held)) {
        return advice("If the rule is too tight, double it.", command);
    }
    let (bdi, directory) = (
        &place.bdi,
        shell_word(&format!("/sys/class/bdi/{}", place.bdi)),
    );
    let reason = summary.reason_behind(bdi, cause).unwrap_or_default();
    let cgroup_limits = || match place
        .cgroup
        .map(|inode| summary.cgroup_path(inode).ok_or(inode))
    {
        Some(Ok(path)) => format!(
            "grep . {}/{{memory.max,memory.high,io.max}}",
            shell_word(&format!("/sys/fs/cgroup{path}"))
        ),
        Some(Err(inode)) => format!(
            "grep . \"$(find /sys/fs/cgroup -inum {inode})\"/{{memory.max,memory.high,io.max}}"
        ),
        None => {
            "grep -r '^[0-9]' /sys/fs/cgroup --include=memory.max --include=memory.high".to_owned()
        }
    };
    match (cause, reason) {
        (Cause::Stalled, _) | (Cause::Backlog, "stalled" | "untried") => advice(
            "No setting helps a device that completes no writes: check the device, its link or its server.",
            "sudo dmesg --level=warn+".to_owned(),
        ),
        (Cause::Backlog, "all") => advice(
            "The time bound held every writer, as it does once a backlog is set. If they rewrite or scatter their data, \
             hold only streams.",
            set(bdi, "--scope streams"),
        ),
        (Cause::Backlog, "removable") => advice(
            "A copy to a removable device is held from its first pages. If nobody will pull this one out, lift that.",
            set(bdi, "--removable off"),
        ),
        (Cause::Backlog, "commits" | "shares") => advice(
            "Streams were held for the sake of another task or cgroup. Only if their own speed matters more, lift the time bound.",
            set(bdi, "--backlog off"),
        ),
        (Cause::Backlog, _) => advice(
            "Without the time bound, writers return sooner and leave more to flush. Their data reaches the device no sooner.",
            set(bdi, "--backlog off"),
        ),
        (Cause::Memory | Cause::Limit, _) if for_waits(summary).is_some() => advice(
            "Do not raise the dirty limit to spare writers their pauses. Other tasks would then wait longer for fsync.",
            None,
        ),
        (Cause::Memory | Cause::Limit, _) => advice(
            "Writers were faster than the device for longer than the cache lasts, which needs no remedy. If they come in \
             bursts and memory is spare, a higher dirty limit absorbs longer ones, at the price of more to flush and of \
             longer waits for fsync.",
            held.map(|held| format!("sudo sysctl vm.dirty_bytes={}", held.free_run.saturating_mul(3).saturating_mul(summary.condition.page_size()))),
        ),
        (Cause::Cgroup | Cause::CgroupMemory | Cause::EitherLimit, _) => advice(
            "Look at the limits of the writer's cgroup, and of those above it. More room below a memory limit lets it keep more dirty data.",
            cgroup_limits(),
        ),
        (Cause::Max, _) => advice("If the device's cap is not wanted, lift it.", set(bdi, "--max-ratio 100 --strict-limit off")),
        (Cause::Rule | Cause::RateRule | Cause::DirtyRule, _) => {
            advice("Look up which rule holds the writer.", "sudo wbpace limit --list".to_owned())
        }
        (Cause::HardLimit, _) => advice(
            "Look for a slow or stalled device that holds the dirty data.",
            "sudo grep -rE 'BdiWriteback|BdiReclaimable' /sys/kernel/debug/bdi --include=stats".to_owned(),
        ),
        (Cause::ZeroShare | Cause::Share, _) => advice(
            "Guarantee the device a part of the dirty limit. A higher maximum helps only if its share has reached that.",
            format!("echo 1 | sudo tee {directory}/min_ratio"),
        ),
        (Cause::Strict, _) => advice(
            "Look at the device's settings. If it held as much as max_bytes, raise that, and otherwise min_ratio.",
            format!("grep . {directory}/{{strict_limit,min_ratio,max_ratio,max_bytes}}"),
        ),
        (Cause::ModuleLimit, _) => advice(
            "Ask wbpace which limit it is, while the writer runs. The column BOUND says max for the device's maximum.",
            format!("wbpace status {}", shell_word(bdi)),
        ),
        (Cause::Underflow, _) => advice(
            "No setting helps. A reboot resets the counter. Report the bug to your distribution, with this trace and the counters.",
            "uname -r; grep -E 'nr_dirty|nr_writeback' /proc/vmstat".to_owned(),
        ),
        (Cause::Unknown, _) => advice(
            "A longer recording, or one with fewer writers on the device, may tell more.",
            "sudo wbpace record --duration 1min".to_owned(),
        ),
    }
}

/// The command that doubles the rule, if the recording tells which of those with that value it was.
fn loosened_rule(summary: &Summary, held: &Held) -> Option<String> {
    let term = held.term?;
    let subjects = summary.rules.subjects(term);
    let path = |inode| summary.cgroup_path(inode).map(Path::new);
    let own = held.place.cgroup.and_then(path);
    let is_own = |subject: &&Subject| match **subject {
        Subject::Process(pid) => pid == held.pid,
        Subject::Cgroup(inode) => own
            .zip(path(inode))
            .is_some_and(|(own, of)| own.starts_with(of)),
    };
    let only = subjects.first().filter(|_| subjects.len() == 1);
    let subject = match *subjects.iter().find(is_own).or(only)? {
        Subject::Process(pid) => format!("--pid {pid}"),
        Subject::Cgroup(inode) => format!("--cgroup {}", shell_word(summary.cgroup_path(inode)?)),
    };
    let (option, bytes) = match term {
        Term::Rate(bytes) => ("--rate", bytes),
        Term::MaxDirty(bytes) => ("--max-dirty", bytes),
    };
    Some(format!(
        "sudo wbpace limit {subject} {option} {}",
        size(bytes.saturating_mul(2))
    ))
}
