// SPDX-License-Identifier: GPL-2.0
//! Puts the page together, and writes its tables and charts.

use std::fmt::Write;

use anyhow::Result;

use super::page::{Page, LISTED, SHOWN};
use super::summary::Summary;
use super::syncs::Culprit;
use super::words::{bytes, escape, span, time};
use super::{charts, devices, findings, verdict};

pub fn page(summary: &Summary, title: &str) -> Result<String> {
    let mut page = Page {
        summary,
        html: String::new(),
    };
    head(&mut page, &escape(title))?;
    let sections = [
        verdict::write,
        warnings,
        verdict::write_advice,
        waits,
        findings::write,
        tasks,
        devices::write_bounds,
        devices::write_treatments,
        places,
    ];
    sections.iter().try_for_each(|section| section(&mut page))?;
    Ok(page.html + "</html>\n")
}

fn head(page: &mut Page, title: &str) -> Result<()> {
    let style = include_str!("style.css");
    Ok(writeln!(
        page.html,
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>Write throttling: {title}</title>\n<style>\n{style}</style>\n\
         <h1>Write throttling: {title}</h1>"
    )?)
}

fn warnings(page: &mut Page) -> Result<()> {
    for text in page.summary.warnings() {
        writeln!(page.html, "<p class=\"warning\">{}</p>", escape(&text))?;
    }
    match page.summary.assumption() {
        Some(text) => page.note(&text),
        None => Ok(()),
    }
}

fn waits(page: &mut Page) -> Result<()> {
    let (summary, syncs) = (page.summary, &page.summary.syncs);
    let waiters = syncs.waiters.best_first();
    if waiters.is_empty() {
        return Ok(());
    }
    page.html += "<h2>Who waited for fsync and sync</h2>\n<table>\n<tr><th>Task<th>Device<th>Calls<th>Mean<th>Longest<th>In all\
                  <th>Filling the device at the longest\n";
    for (party @ (task, bdi), waiter) in waiters.iter().take(LISTED) {
        let culprit = match syncs.culprit(party, waiter) {
            Culprit::Other {
                party: (other, _),
                bytes: amount,
                ..
            } => format!("{other}, {}", bytes(amount)),
            Culprit::Itself { bytes: amount } => format!("itself, {}", bytes(amount)),
            Culprit::Nobody => "nobody".to_owned(),
            Culprit::Unknown => "not known".to_owned(),
        };
        writeln!(
            page.html,
            "<tr><td>{}<td>{}<td>{}<td>{}<td>{}<td>{}<td>{}",
            escape(task),
            escape(&bdi.as_ref().map_or("all, or not known".to_owned(), |bdi| {
                summary.device_name(bdi)
            })),
            waiter.count,
            span(waiter.total / u32::try_from(waiter.count).unwrap_or(u32::MAX)),
            span(waiter.longest),
            span(waiter.total),
            escape(&culprit),
        )?;
    }
    page.html += "</table>\n";
    page.note(
        "Tasks of one name count as one. The last column counts from ten seconds before the wait.",
    )?;
    page.charts(vec![charts::waits(summary), charts::fillers(summary)])
}

fn tasks(page: &mut Page) -> Result<()> {
    let summary = page.summary;
    let tasks = summary.tasks.best_first();
    if tasks.is_empty() {
        return Ok(());
    }
    page.html += "<h2>Tasks</h2>\n<table>\n<tr><th>Task<th>Last throttled on<th>Dirtied\
                  <th>Pauses<th>Time paused<th>Longest wait\n";
    for ((pid, name), task) in tasks.iter().take(LISTED) {
        writeln!(
            page.html,
            "<tr><td>{} ({pid})<td>{}<td>{}<td>{}<td>{}<td>{}",
            escape(name),
            escape(&summary.place_name(&task.place)),
            bytes(task.pages as f64 * summary.page_bytes()),
            task.pauses.count,
            time(task.pauses.total_ms),
            time(task.pauses.longest_ms),
        )?;
        let held = findings::of_task(&task.blame);
        if !held.is_empty() {
            writeln!(page.html, "<tr class=\"held\"><td colspan=\"6\">{held}")?;
        }
    }
    page.html += "</table>\n";
    page.note_omitted(tasks.len(), LISTED, "task")?;
    page.note("Writes that run free are not traced, and pauses are counted in whole timer ticks.")?;
    page.charts(vec![
        charts::progress(summary),
        charts::pause_lengths(summary),
    ])
}

fn places(page: &mut Page) -> Result<()> {
    let summary = page.summary;
    let mut drawn = Vec::new();
    let places = summary.writebacks.best_first();
    for (place, wb) in places.iter().take(SHOWN) {
        writeln!(page.html, "<h2>{}</h2>", escape(&summary.place_name(place)))?;
        let mut charts = charts::writeback(summary, wb);
        if !drawn.contains(&&place.bdi) {
            drawn.push(&place.bdi);
            let device = summary.devices.get(&place.bdi);
            charts.extend(device.map(|device| charts::backlog(summary, device)));
        }
        page.charts(charts)?;
    }
    page.note_omitted(places.len(), SHOWN, "device or cgroup")?;
    let mut silent = summary.devices.best_first();
    silent.retain(|(bdi, _)| places.iter().all(|(place, _)| place.bdi != **bdi));
    for (bdi, device) in silent.iter().take(SHOWN.saturating_sub(places.len())) {
        writeln!(page.html, "<h2>{}</h2>", escape(&summary.device_name(bdi)))?;
        page.charts(vec![charts::backlog(summary, device)])?;
    }
    Ok(())
}
