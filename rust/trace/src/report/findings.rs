// SPDX-License-Identifier: GPL-2.0
//! The part of the page that says which limit held whom.

use std::fmt::Write;

use anyhow::Result;

use super::blame::{Blame, Held};
use super::cause::Cause;
use super::figures::{Pauses, Writeback};
use super::page::{Page, LISTED};
use super::rulebook::Term;
use super::summary::Summary;
use super::words::{bytes, counted, escape, time};

pub fn write(page: &mut Page) -> Result<()> {
    let summary = page.summary;
    page.html += "<h2>Which limit was binding</h2>\n";
    let mut places = summary.writebacks.best_first();
    places.retain(|(_, wb)| wb.pauses.count > 0);
    let has_stall = stalls(page)?;
    if summary.pauses.count == 0 && !has_stall {
        writeln!(page.html, "<p>{}</p>", without_pauses(summary))?;
    }
    for (place, wb) in places.iter().take(LISTED) {
        let name = escape(&summary.place_name(place));
        let overview = overview(summary, wb);
        writeln!(page.html, "<h3>{name}</h3>\n<p>{overview}</p>\n<ul>")?;
        for (percent, (cause, held)) in wb.blame.notable() {
            writeln!(
                page.html,
                "<li>{percent:.0}% of the time paused: {}. {}</li>",
                title(cause, held),
                cause.words().meaning
            )?;
        }
        page.html += "</ul>\n";
        if wb.blame.is_inferred {
            page.note("Inferred from the fields of the events.")?;
        }
    }
    page.note_omitted(places.len(), LISTED, "device or cgroup")
}

/// What held a task, in HTML for one cell.
pub fn of_task(blame: &Blame) -> String {
    let sentences = blame.notable().into_iter().map(|(percent, (cause, held))| {
        format!(
            "Held by {} for {percent:.0}% of that time.",
            title(cause, held)
        )
    });
    sentences.collect::<Vec<_>>().join("<br>")
}

/// Names each stalled device that has no pause to show for it. Returns whether there is one.
fn stalls(page: &mut Page) -> Result<bool> {
    let summary = page.summary;
    let mut devices = summary.devices.best_first();
    let places = summary.writebacks.best_first();
    let is_told = |bdi: &str| {
        let mut on_device = places.iter().filter(|(place, _)| place.bdi == bdi);
        on_device.any(|(_, wb)| wb.blame.has(Cause::Stalled))
    };
    devices.retain(|(bdi, device)| device.causes.contains_key(&Cause::Stalled) && !is_told(bdi));
    let words = Cause::Stalled.words();
    for (bdi, _) in devices.iter().take(LISTED) {
        writeln!(
            page.html,
            "<h3>{}</h3>\n<p>wbpace reported <b>{}</b>. {} No pause was traced for that, so the report cannot \
             tell who waited for it: a writer may have been stuck in the filesystem, or in fsync.</p>",
            escape(&summary.device_name(bdi)),
            words.name,
            words.meaning
        )?;
    }
    Ok(!devices.is_empty())
}

/// Only a whole trace, in which nothing speaks against it, clears throttling.
fn without_pauses(summary: &Summary) -> String {
    let condition = &summary.condition;
    let devices = summary.devices.best_first();
    let doubt = if condition.malformed > 0 {
        "some lines could not be read"
    } else if condition.lost() > 0 {
        "the kernel lost events"
    } else if devices.iter().any(|(_, device)| !device.causes.is_empty()) {
        "wbpace named a limit, as shown below. It may have held a writer before the recording began"
    } else if !summary.tasks.is_empty() {
        "writers were at a limit, and a pause of less than a timer tick can read 0"
    } else if condition.is_cut_short() {
        "the recording is not whole"
    } else if !condition.is_recording() {
        "balance_dirty_pages may not have been enabled"
    } else {
        return "None: no pause was traced. If writes were slow, look at the filesystem, at fsync \
                or at memory reclaim."
            .to_owned();
    };
    format!("The report cannot tell. It found no pause, but {doubt}.")
}

fn overview(summary: &Summary, wb: &Writeback) -> String {
    let Pauses {
        count,
        total_ms,
        longest_ms,
    } = wb.pauses;
    let page = summary.page_bytes();
    let mut text = format!(
        "{} took {} in all, and the longest wait was {}.",
        counted(count, "pause"),
        time(total_ms),
        time(longest_ms),
    );
    text += &match [&wb.dirty, &wb.limit].map(|pages| pages.mean() * page) {
        [dirty, _] if dirty.is_nan() => String::new(),
        [dirty, limit] if limit.is_nan() => format!(
            " On average {} were dirty. This kernel's event does not carry the limit.",
            bytes(dirty)
        ),
        [dirty, limit] => format!(
            " On average {} were dirty, against a limit of {}.",
            bytes(dirty),
            bytes(limit)
        ),
    };
    let speed = wb.bandwidth.mean() * 1024.0;
    if speed.is_finite() {
        text += &format!(" Writeback was estimated at {}/s.", bytes(speed));
    }
    text
}

fn title(cause: Cause, held: &Held) -> String {
    let value = match held.term {
        Some(Term::Rate(rate)) if rate > 0 => format!(" of {}/s", bytes(rate as f64)),
        Some(Term::MaxDirty(size)) => format!(" of {}", bytes(size as f64)),
        _ => String::new(),
    };
    format!("<b>{}</b>{value}", cause.words().name)
}
