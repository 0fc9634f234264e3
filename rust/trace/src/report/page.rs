// SPDX-License-Identifier: GPL-2.0
//! Writes the page. Whatever comes from the trace passes through `escape` or through a chart.

use std::fmt::Write;

use anyhow::Result;
use wbpace_plot::Chart;

use super::summary::Summary;
use super::words::{bytes, counted, escape, time};
use super::{charts, devices, findings};

/// How many get a section of their own, and how many a few lines.
pub const SHOWN: usize = 8;
pub const LISTED: usize = 50;

pub fn page(summary: &Summary, title: &str) -> Result<String> {
    let mut page = Page {
        summary,
        html: String::new(),
    };
    page.head(&escape(title))?;
    page.warnings()?;
    findings::write(&mut page)?;
    page.tasks()?;
    devices::write_bounds(&mut page)?;
    devices::write_treatments(&mut page)?;
    page.places()?;
    page.html += "</html>\n";
    Ok(page.html)
}

pub struct Page<'a> {
    pub summary: &'a Summary,
    pub html: String,
}

impl Page<'_> {
    fn head(&mut self, title: &str) -> Result<()> {
        let style = include_str!("style.css");
        let events = counted(self.summary.events, "event");
        let seconds = self.summary.length().as_secs_f64();
        Ok(writeln!(
            self.html,
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <title>Write throttling: {title}</title>\n<style>\n{style}</style>\n\
             <h1>Write throttling: {title}</h1>\n<p>{events} in {seconds:.1} s.</p>"
        )?)
    }

    fn warnings(&mut self) -> Result<()> {
        for text in self.summary.warnings() {
            writeln!(self.html, "<p class=\"warning\">{}</p>", escape(&text))?;
        }
        match self.summary.assumption() {
            Some(text) => self.note(&text),
            None => Ok(()),
        }
    }

    fn tasks(&mut self) -> Result<()> {
        let summary = self.summary;
        let tasks = summary.tasks.best_first();
        if tasks.is_empty() {
            return Ok(());
        }
        self.html += "<h2>Tasks</h2>\n<table>\n<tr><th>Task<th>Last throttled on<th>Dirtied\
                      <th>Pauses<th>Time paused<th>Longest wait\n";
        for ((pid, name), task) in tasks.iter().take(LISTED) {
            writeln!(
                self.html,
                "<tr><td>{} ({pid})<td>{}<td>{}<td>{}<td>{}<td>{}",
                escape(name),
                escape(&summary.place_name(&task.place)),
                bytes(task.pages as f64 * summary.page_bytes()),
                task.pauses.count,
                time(task.pauses.total_ms),
                time(task.pauses.longest_ms),
            )?;
            let held = findings::of_task(summary, &task.blame);
            if !held.is_empty() {
                writeln!(self.html, "<tr class=\"held\"><td colspan=\"6\">{held}")?;
            }
        }
        self.html += "</table>\n";
        self.note_omitted(tasks.len(), LISTED, "task")?;
        self.note(
            "Writes that run free are not traced, and pauses are counted in whole timer ticks.",
        )?;
        self.charts(vec![
            charts::progress(summary),
            charts::pause_lengths(summary),
        ])
    }

    fn places(&mut self) -> Result<()> {
        let summary = self.summary;
        let mut drawn = Vec::new();
        let places = summary.writebacks.best_first();
        for (place, wb) in places.iter().take(SHOWN) {
            writeln!(self.html, "<h2>{}</h2>", escape(&summary.place_name(place)))?;
            let mut charts = charts::writeback(summary, wb);
            if !drawn.contains(&&place.bdi) {
                drawn.push(&place.bdi);
                let device = summary.devices.get(&place.bdi);
                charts.extend(device.map(|device| charts::backlog(summary, device)));
            }
            self.charts(charts)?;
        }
        self.note_omitted(places.len(), SHOWN, "device or cgroup")?;
        let mut silent = summary.devices.best_first();
        silent.retain(|(bdi, _)| places.iter().all(|(place, _)| place.bdi != **bdi));
        for (bdi, device) in silent.iter().take(SHOWN.saturating_sub(places.len())) {
            writeln!(self.html, "<h2>{}</h2>", escape(&summary.device_name(bdi)))?;
            self.charts(vec![charts::backlog(summary, device)])?;
        }
        Ok(())
    }

    fn charts(&mut self, mut charts: Vec<Chart>) -> Result<()> {
        charts.retain(|chart| !chart.is_empty());
        if !charts.is_empty() {
            self.html += &wbpace_plot::svg(&charts)?;
        }
        Ok(())
    }

    pub fn note_omitted(&mut self, all: usize, shown: usize, noun: &str) -> Result<()> {
        if all <= shown {
            return Ok(());
        }
        self.note(&format!(
            "These are {shown} of {all}. Every other {noun} was paused for less time."
        ))
    }

    pub fn note(&mut self, html: &str) -> Result<()> {
        Ok(writeln!(self.html, "<p class=\"note\">{html}</p>")?)
    }
}
