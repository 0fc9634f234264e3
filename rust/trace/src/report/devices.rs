// SPDX-License-Identifier: GPL-2.0
//! The parts of the page that tell what the module said of each device as a whole.

use std::collections::BTreeSet;
use std::fmt::Write;

use anyhow::Result;

use super::history::History;
use super::page::{Page, SHOWN};
use super::words::{counted, escape, notable};

/// The samples' `bound`, for the devices that named one.
pub fn write_bounds(page: &mut Page) -> Result<()> {
    let summary = page.summary;
    let mut devices = summary.devices.best_first();
    devices.retain(|(_, device)| !device.causes.is_empty());
    if devices.is_empty() {
        return Ok(());
    }
    page.html += "<h2>What each device reported</h2>\n";
    page.note(
        "Once a second, the limit of the last call to the device, whichever writer made it.",
    )?;
    for (bdi, device) in devices.iter().take(SHOWN) {
        let (name, policy) = (escape(&summary.device_name(bdi)), escape(&device.policy));
        writeln!(page.html, "<h3>{name}, policy {policy}</h3>\n<ul>")?;
        for (percent, cause) in notable(summary.sampled_causes(bdi, device).into_iter()) {
            writeln!(
                page.html,
                "<li>{percent:.0}% of the throttled samples: <b>{}</b>.</li>",
                cause.words().name
            )?;
        }
        page.html += "</ul>\n";
    }
    page.note_omitted(devices.len(), SHOWN, "device")
}

/// For the devices that the watchdog took, and those that had events or a backlog.
pub fn write_treatments(page: &mut Page) -> Result<()> {
    let summary = page.summary;
    let traced = summary.writebacks.best_first();
    let traced = traced.into_iter().map(|(place, _)| &place.bdi);
    let sampled = summary.devices.best_first().into_iter().map(|(bdi, _)| bdi);
    let mut seen = BTreeSet::new();
    let devices: Vec<_> = (summary.taken_by_watchdog().chain(traced).chain(sampled))
        .filter(|bdi| seen.insert(*bdi))
        .filter_map(|bdi| summary.histories.get_key_value(bdi))
        .collect();
    if !devices.is_empty() {
        page.html += "<h2>How each device was treated</h2>\n";
    }
    for (bdi, history) in devices.iter().take(SHOWN) {
        writeln!(page.html, "<h3>{}</h3>", escape(&summary.device_name(bdi)))?;
        shares(page, history)?;
        changes(page, history)?;
        for handover in &history.handovers {
            page.note(handover.explanation())?;
        }
    }
    page.note_omitted(devices.len(), SHOWN, "device")
}

fn shares(page: &mut Page, history: &History) -> Result<()> {
    page.html += "<ul>\n";
    for (percent, treated) in notable(history.samples()) {
        let drain = match history.drain_ms.get(treated) {
            Some((least, most)) if least == most => {
                format!(" The backlog had to drain within {most} ms.")
            }
            Some((least, most)) => {
                format!(" The backlog had to drain within {least} to {most} ms.")
            }
            None => String::new(),
        };
        writeln!(
            page.html,
            "<li>{percent:.0}% of the samples with a backlog: <b>{}</b>, because {}.{drain}</li>",
            escape(treated.name()),
            escape(&treated.reason())
        )?;
    }
    page.html += "</ul>\n";
    Ok(())
}

fn changes(page: &mut Page, history: &History) -> Result<()> {
    page.html += "<table>\n<tr><th>Treatment<th>Because<th>From\n";
    for (start, treated) in &history.listed {
        writeln!(
            page.html,
            "<tr><td>{}<td>{}<td>{:.1} s",
            escape(treated.name()),
            escape(&treated.reason()),
            start.saturating_sub(page.summary.start()).as_secs_f64()
        )?;
    }
    page.html += "</table>\n";
    match history.unlisted {
        0 => Ok(()),
        more => page.note(&format!("{} followed.", counted(more, "more change"))),
    }
}
