// SPDX-License-Identifier: GPL-2.0
//! Turns a trace into one HTML page.

use std::io::Read;

use anyhow::{ensure, Context, Result};

use crate::event::{Line, FORMAT_VERSION};
use crate::lines::Lines;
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
/// Fails on input with neither event, and on a recording of another version.
pub fn report(mut input: impl Read, title: &str) -> Result<Report> {
    let (mut events, mut lost, mut malformed, mut format) = (0, 0u64, 0, FORMAT_VERSION);
    let (mut lines, mut chunk) = (Lines::default(), vec![0; 1 << 16]);
    while let length @ 1.. = input.read(&mut chunk).context("cannot read the trace")? {
        lines.feed(&chunk[..length], |line| match parse_line(line) {
            Line::Event(_) => events += 1,
            Line::Lost(count) => lost = lost.saturating_add(count),
            Line::Malformed => malformed += 1,
            Line::Header { version, .. } => format = version,
            _ => {}
        });
    }
    ensure!(format == FORMAT_VERSION, "unknown version {format}");
    ensure!(events > 0, "the trace has no throttling events");
    let title = title.replace('&', "&amp;").replace('<', "&lt;");
    Ok(Report {
        html: format!("<!DOCTYPE html><title>{title}</title><p>{events} events, {lost} lost"),
        events,
        lost,
        malformed,
    })
}
