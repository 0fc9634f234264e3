// SPDX-License-Identifier: GPL-2.0
//! The top of the page: what happened, in two or three sentences, and what to do.

use std::fmt::Write;

use anyhow::Result;

use super::advice;
use super::cause::Cause;
use super::page::Page;
use super::summary::Summary;
use super::syncs::Culprit;
use super::words::{bytes, counted, escape, span, time};

pub fn write(page: &mut Page) -> Result<()> {
    let summary = page.summary;
    let mut sentences = [of_waits(summary), of_pauses(summary)];
    if !summary.syncs.victim().is_some_and(|it| it.is_slow()) {
        sentences.reverse();
    }
    writeln!(
        page.html,
        "<p class=\"verdict\">{}</p>",
        escape(&sentences.join(" "))
    )?;
    let kernel = match (summary.condition.is_recording(), summary.has_module()) {
        (false, _) => "",
        (true, false) => ", without wbpace",
        (true, true) => ", with wbpace",
    };
    let origin = match &summary.origin {
        Some((release, date)) => format!(
            "Linux {release}{kernel}, {}",
            date.replace('T', " ").replace('Z', " UTC")
        ),
        None => format!("Kernel and date unknown{kernel}"),
    };
    let (events, seconds) = (
        counted(summary.events, "event"),
        summary.length().as_secs_f64(),
    );
    page.note(&format!("{}. {events} in {seconds:.1} s.", escape(&origin)))
}

pub fn write_advice(page: &mut Page) -> Result<()> {
    let pieces = advice::all(page.summary);
    if pieces.is_empty() {
        return Ok(());
    }
    page.html += "<h2>What to do</h2>\n<ul>\n";
    for piece in pieces {
        writeln!(page.html, "<li>{}", escape(&piece.text))?;
        if !piece.commands.is_empty() {
            let lines: Vec<_> = piece
                .commands
                .iter()
                .map(|command| escape(command))
                .collect();
            writeln!(page.html, "<pre>{}</pre>", lines.join("\n"))?;
        }
    }
    page.html += "</ul>\n";
    Ok(())
}

fn of_waits(summary: &Summary) -> String {
    let Some(victim) = summary.syncs.victim() else {
        return match summary.has_waits {
            true => "Nobody called fsync or sync.",
            false => "This trace does not have waits for fsync, so it cannot tell whether commits were slow.",
        }
        .to_owned();
    };
    let ((task, bdi), waiter) = (victim.party, victim.waiter);
    let device = bdi.as_ref().map_or(String::new(), |bdi| {
        format!(" on {}", summary.device_name(bdi))
    });
    let wait = format!(
        "{task} waited up to {} in {}{device}",
        span(waiter.longest),
        waiter.call
    );
    match victim.culprit {
        Culprit::Other { party: (other, _), bytes: amount, .. } if !victim.is_slow() => {
            format!("{wait}, although {other} had just written {} there.", bytes(amount))
        }
        _ if !victim.is_slow() => format!("{wait}."),
        Culprit::Other { party: (other, filled), filler, bytes: amount } => {
            let cgroup = summary.cgroup_path(filler.cgroup).map_or(String::new(), |path| format!(" in {path}"));
            let filled = summary.device_name(filled.as_deref().unwrap_or_default());
            let means = victim.slowdown().map_or(String::new(), |(during, otherwise)| {
                format!(", and its mean wait rose from {} to {}", span(otherwise), span(during))
            });
            format!("{wait}{means}. The likely cause is {other}{cgroup}, which had just written {} to {filled}.", bytes(amount))
        }
        Culprit::Itself { bytes: amount } => format!("{wait}, mostly for {} of its own data.", bytes(amount)),
        Culprit::Nobody => format!("{wait}. No task filled the cache then, so look at the device, at reads and at direct I/O."),
        Culprit::Unknown => format!("{wait}. The recording does not tell who else was writing."),
    }
}

fn of_pauses(summary: &Summary) -> String {
    let devices = summary.devices.best_first();
    if let Some((bdi, _)) = devices
        .iter()
        .find(|(_, device)| device.causes.contains_key(&Cause::Stalled))
    {
        return format!("{} stopped completing writes.", summary.device_name(bdi));
    }
    let tasks = summary.tasks.best_first();
    let Some(((_, name), task)) = tasks.first().filter(|(_, task)| task.pauses.count > 0) else {
        return "No pause of a writer was traced.".to_owned();
    };
    let (paused, device) = (
        time(task.pauses.total_ms),
        summary.device_name(&task.place.bdi),
    );
    match task.blame.notable().first() {
        Some((percent, (cause, _))) if *percent > 50.0 => {
            format!(
                "{name} was paused for {paused} on {device}, mostly by {}.",
                cause.words().name
            )
        }
        _ => format!("{name} was paused for {paused} on {device}, by several limits."),
    }
}
