// SPDX-License-Identifier: GPL-2.0
//! Writes the page. Whatever comes from the trace passes through `escape` or through a chart.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use anyhow::Result;
use wbpace_plot::Chart;

use super::cause::Cause;
use super::charts;
use super::history::History;
use super::summary::{Pauses, Place, Summary, Writeback};
use super::words::{bytes, counted, escape, time};

const PLACES_SHOWN: usize = 8;
const TASKS_LISTED: usize = 50;
/// A cause with a smaller part is not worth a sentence.
const LEAST_PERCENT: f64 = 5.0;

pub fn page(summary: &Summary, title: &str) -> Result<String> {
    let mut page = Page {
        summary,
        html: String::new(),
    };
    page.head(&escape(title))?;
    page.warnings()?;
    page.findings()?;
    page.treatments()?;
    page.tasks()?;
    page.places()?;
    page.html += "</html>\n";
    Ok(page.html)
}

struct Page<'a> {
    summary: &'a Summary,
    html: String,
}

impl<'a> Page<'a> {
    fn head(&mut self, title: &str) -> Result<()> {
        let style = include_str!("style.css");
        let events = counted(self.summary.events, "event");
        let seconds = self.summary.length.as_secs_f64();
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
        let summary = self.summary;
        let lost = counted(summary.lost(), "event");
        let malformed = counted(summary.malformed, "line");
        for (applies, text) in [
            (summary.lost() > 0, &*format!("The kernel lost {lost}, so totals are too low.")),
            (summary.malformed > 0, &format!("{malformed} could not be read.")),
            (
                summary.version.is_some() && summary.lost_in_all.is_none(),
                "The recording has no last line: it was cut short, or is still being written.",
            ),
            (
                summary.tasks.has_forgotten() || summary.writebacks.has_forgotten(),
                "There are too many tasks or cgroups to follow. Those that paused least are missing or incomplete.",
            ),
        ] {
            if applies {
                writeln!(self.html, "<p class=\"warning\">{text}</p>")?;
            }
        }
        Ok(())
    }

    fn shown_places(&self) -> impl Iterator<Item = (&'a Place, &'a Writeback)> {
        let places = self.summary.writebacks.best_first();
        places.into_iter().take(PLACES_SHOWN)
    }

    fn findings(&mut self) -> Result<()> {
        self.html += "<h2>Which limit was binding</h2>\n";
        if self.summary.pauses.count == 0 {
            self.html +=
                "<p>None: no pause was traced. If writes were slow, look at the filesystem, \
                          at fsync or at memory reclaim.</p>\n";
        }
        for (place, wb) in self.shown_places().filter(|(_, wb)| wb.pauses.count > 0) {
            let name = escape(&self.summary.place_name(place));
            writeln!(self.html, "<h3>{name}</h3>\n<p>{}</p>", self.overview(wb))?;
            let device = self.summary.devices.get(&place.bdi);
            match device.filter(|device| !device.causes.is_empty()) {
                Some(device) => {
                    let history = self.summary.histories.get(&place.bdi);
                    self.causes(&device.causes, "of the throttled samples", history)?;
                    let policy = escape(&device.policy);
                    self.note(&format!(
                        "As wbpace ({policy}) reported once a second, for the whole device."
                    ))?;
                }
                None => {
                    self.causes(&wb.causes, "of the time paused", None)?;
                    self.note("Inferred from the fields of the events.")?;
                }
            }
        }
        Ok(())
    }

    fn overview(&self, wb: &Writeback) -> String {
        let Pauses {
            count,
            total_ms,
            longest_ms,
        } = wb.pauses;
        let page = self.summary.page_bytes();
        let mut text = format!(
            "{} took {} in all, and the longest wait was {}. On average {} were dirty, against a limit of {}.",
            counted(count, "pause"),
            time(total_ms),
            time(longest_ms),
            bytes(wb.dirty.mean() * page),
            bytes(wb.limit.mean() * page),
        );
        let speed = wb.bandwidth.mean() * 1024.0;
        if speed.is_finite() {
            text += &format!(" Writeback was estimated at {}/s.", bytes(speed));
        }
        text
    }

    fn causes(
        &mut self,
        causes: &BTreeMap<Cause, u64>,
        whole: &str,
        history: Option<&History>,
    ) -> Result<()> {
        let total: f64 = causes.values().map(|weight| *weight as f64).sum();
        let mut causes: Vec<_> = causes.iter().collect();
        causes.sort_by_key(|(_, weight)| Reverse(**weight));
        self.html += "<ul>\n";
        for (cause, weight) in causes {
            let (percent, (name, meaning)) = (100.0 * *weight as f64 / total, cause.words());
            if percent >= LEAST_PERCENT {
                let advice = history.and_then(|history| history.behind(*cause)?.advice(*cause));
                let advice = advice.map(|text| format!(" {text}")).unwrap_or_default();
                writeln!(
                    self.html,
                    "<li>{percent:.0}% {whole}: <b>{name}</b>. {meaning}{advice}</li>"
                )?;
            }
        }
        self.html += "</ul>\n";
        Ok(())
    }

    /// For the devices that had events or a backlog.
    fn treatments(&mut self) -> Result<()> {
        let summary = self.summary;
        let traced = summary
            .writebacks
            .best_first()
            .into_iter()
            .map(|(place, _)| &place.bdi);
        let sampled = summary.devices.best_first().into_iter().map(|(bdi, _)| bdi);
        let mut seen = BTreeSet::new();
        let devices: Vec<_> = traced
            .chain(sampled)
            .filter(|bdi| seen.insert(*bdi))
            .filter_map(|bdi| summary.histories.get_key_value(bdi))
            .collect();
        if !devices.is_empty() {
            self.html += "<h2>How each device was treated</h2>\n";
        }
        for (bdi, history) in devices.iter().take(PLACES_SHOWN) {
            writeln!(self.html, "<h3>{}</h3>", escape(&summary.device_name(bdi)))?;
            self.shares(history)?;
            self.changes(history)?;
        }
        self.note_omitted(devices.len(), PLACES_SHOWN, "device")
    }

    fn shares(&mut self, history: &History) -> Result<()> {
        let shares = history.shares();
        let total: f64 = shares.iter().map(|(_, samples)| *samples as f64).sum();
        self.html += "<ul>\n";
        for (treated, samples) in shares {
            let percent = 100.0 * samples as f64 / total;
            if percent >= LEAST_PERCENT {
                writeln!(
                    self.html,
                    "<li>{percent:.0}% of the samples with a backlog: <b>{}</b>, because {}.</li>",
                    escape(treated.name()),
                    escape(&treated.reason())
                )?;
            }
        }
        self.html += "</ul>\n";
        Ok(())
    }

    fn changes(&mut self, history: &History) -> Result<()> {
        self.html += "<table>\n<tr><th>Treatment<th>Because<th>From\n";
        for (start, treated) in &history.listed {
            writeln!(
                self.html,
                "<tr><td>{}<td>{}<td>{:.1} s",
                escape(treated.name()),
                escape(&treated.reason()),
                start.as_secs_f64()
            )?;
        }
        self.html += "</table>\n";
        match history.unlisted {
            0 => Ok(()),
            more => self.note(&format!("{} followed.", counted(more, "more change"))),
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
        for ((pid, name), task) in tasks.iter().take(TASKS_LISTED) {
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
        }
        self.html += "</table>\n";
        self.note_omitted(tasks.len(), TASKS_LISTED, "task")?;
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
        for (place, wb) in self.shown_places() {
            writeln!(self.html, "<h2>{}</h2>", escape(&summary.place_name(place)))?;
            let mut charts = charts::writeback(summary, wb);
            if !drawn.contains(&&place.bdi) {
                drawn.push(&place.bdi);
                let device = summary.devices.get(&place.bdi);
                charts.extend(device.map(|device| charts::backlog(summary, device)));
            }
            self.charts(charts)?;
        }
        let places = summary.writebacks.best_first().len();
        self.note_omitted(places, PLACES_SHOWN, "device or cgroup")
    }

    fn charts(&mut self, mut charts: Vec<Chart>) -> Result<()> {
        charts.retain(|chart| !chart.is_empty());
        if !charts.is_empty() {
            self.html += &wbpace_plot::svg(&charts)?;
        }
        Ok(())
    }

    fn note_omitted(&mut self, all: usize, shown: usize, noun: &str) -> Result<()> {
        if all <= shown {
            return Ok(());
        }
        self.note(&format!(
            "These are {shown} of {all}. Every other {noun} was paused for less time."
        ))
    }

    fn note(&mut self, html: &str) -> Result<()> {
        Ok(writeln!(self.html, "<p class=\"note\">{html}</p>")?)
    }
}
