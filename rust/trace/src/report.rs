// SPDX-License-Identifier: GPL-2.0
//! Turns a trace into one HTML page: `summary` folds it into bounded memory, and `page` shows that.

mod cause;
mod charts;
mod history;
mod page;
mod ranking;
mod summary;
mod timeline;
mod treatment;
mod words;

use std::io::Read;

use anyhow::{ensure, Result};

use self::summary::Summary;
use crate::event::FORMAT_VERSION;
use crate::input;
use crate::parse::parse_line;

/// A page, and what went into it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Report {
    /// Self-contained, and of bounded size however long the trace is.
    pub html: String,
    pub events: u64,
    pub lost: u64,
    /// Lines that name one of the two events and could not be read.
    pub malformed: u64,
}

/// Reads a recording or plain `trace_pipe` text in one pass. `title` is usually the file's name.
///
/// Fails on a recording of another version, and on other text that has neither event.
pub fn report(input: impl Read, title: &str) -> Result<Report> {
    let summary = summarize(input)?;
    ensure!(
        summary.events > 0 || summary.version.is_some(),
        "not a recording, and no text with balance_dirty_pages or bdi_dirty_ratelimit events \
         ({} such lines are unreadable)",
        summary.malformed
    );
    Ok(Report {
        html: page::page(&summary, title)?,
        events: summary.events,
        lost: summary.lost(),
        malformed: summary.malformed,
    })
}

fn summarize(input: impl Read) -> Result<Summary> {
    let mut summary = Summary::default();
    input::read(input, |_, line| {
        summary.add(parse_line(line));
        let version = summary.version.unwrap_or(FORMAT_VERSION);
        ensure!(
            version == FORMAT_VERSION,
            "the recording has format version {version}, and this program reads version {FORMAT_VERSION}"
        );
        Ok(())
    })?;
    Ok(summary)
}
