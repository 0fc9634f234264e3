// SPDX-License-Identifier: GPL-2.0
//! Turns a trace into one HTML page: `summary` folds it into bounded memory, and `sections` shows that.

mod advice;
mod blame;
mod cause;
mod charts;
mod condition;
mod curve;
mod devices;
mod figures;
mod findings;
mod history;
mod judge;
mod page;
mod place;
mod ranking;
mod readings;
mod rulebook;
mod sections;
mod summary;
mod syncs;
mod timeline;
mod treatment;
mod verdict;
mod words;

use std::io::Read;

use anyhow::{bail, ensure, Result};

use self::condition::{is_page_size, Condition};
use self::summary::Summary;
use crate::input;
use crate::parse::parse;

/// A page, and what went into it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Report {
    /// Self-contained, and of bounded size however long the trace is.
    pub html: String,
    pub events: u64,
    pub lost: u64,
    /// Lines that name one of the two events and could not be read.
    pub malformed: u64,
    /// What the page says is wrong with the trace, or had to be assumed, as plain sentences.
    pub caveats: Vec<String>,
}

/// What a trace may not say itself.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Options {
    /// In bytes, of the machine that was traced.
    pub page_size: Option<u64>,
}

/// Reads a recording or the text of a tracer in one pass. `title` is usually the file's name.
///
/// Fails on a recording of another version, and on other input that has neither event. The error says
/// what the input is instead.
pub fn report(input: impl Read, title: &str) -> Result<Report> {
    report_with(input, title, Options::default())
}

/// As [`report`]. Also fails if the recording contradicts `options`.
pub fn report_with(input: impl Read, title: &str, options: Options) -> Result<Report> {
    if let Some(size) = options.page_size {
        ensure!(
            is_page_size(size),
            "no machine has pages of {size} bytes; usual are 4K, 16K and 64K"
        );
    }
    let mut summary = Summary::new(Condition::new(options.page_size));
    let description = input::read(input, |number, line| summary.add(number, parse(line)))?;
    summary.finish();
    let condition = &summary.condition;
    if summary.events == 0 && summary.devices.is_empty() && !condition.is_recording() {
        match condition.damage() {
            Some(damage) => bail!("not a recording, and no event in it is readable. {damage}"),
            None => bail!("not a recording: {description}"),
        }
    }
    let mut caveats = summary.warnings();
    caveats.extend(summary.assumption());
    Ok(Report {
        html: sections::page(&summary, title)?,
        events: summary.events,
        lost: condition.lost(),
        malformed: condition.malformed,
        caveats,
    })
}
