// SPDX-License-Identifier: GPL-2.0
//! A page that is being written. Whatever comes from the trace passes through `escape` or through a chart.

use std::fmt::Write;

use anyhow::Result;
use wbpace_plot::Chart;

use super::summary::Summary;

/// How many get a section of their own, and how many a few lines.
pub const SHOWN: usize = 8;
pub const LISTED: usize = 50;

pub struct Page<'a> {
    pub summary: &'a Summary,
    pub html: String,
}

impl Page<'_> {
    pub fn charts(&mut self, mut charts: Vec<Chart>) -> Result<()> {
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
