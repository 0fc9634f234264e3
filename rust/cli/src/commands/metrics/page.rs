// SPDX-License-Identifier: GPL-2.0
//! The Prometheus text format.

use std::fmt::Display;

use crate::text;

#[derive(Default)]
pub struct Page(String);

/// The metric whose samples are being added.
pub struct Family<'a> {
    page: &'a mut Page,
    name: &'a str,
}

impl Page {
    /// Begins the metric `wbpace_<name>`, which is a counter if its name ends in `_total`.
    pub fn family<'a>(&'a mut self, name: &'a str, help: &str) -> Family<'a> {
        let kind = if name.ends_with("_total") {
            "counter"
        } else {
            "gauge"
        };
        self.begin(name, help, kind)
    }

    /// Begins a histogram, whose samples are [parts](Family::part).
    pub fn histogram<'a>(&'a mut self, name: &'a str, help: &str) -> Family<'a> {
        self.begin(name, help, "histogram")
    }

    fn begin<'a>(&'a mut self, name: &'a str, help: &str, kind: &str) -> Family<'a> {
        self.0 += &format!("# HELP wbpace_{name} {help}\n# TYPE wbpace_{name} {kind}\n");
        Family { page: self, name }
    }

    pub fn text(&self) -> &str {
        &self.0
    }
}

impl Family<'_> {
    pub fn sample(&mut self, labels: &[(&str, &str)], value: impl Display) {
        self.part("", labels, value);
    }

    /// A sample whose name has this end.
    pub fn part(&mut self, end: &str, labels: &[(&str, &str)], value: impl Display) {
        let pair = |(key, text): &(&str, &str)| format!("{key}={}", quote(text));
        let mut set = labels.iter().map(pair).collect::<Vec<_>>().join(",");
        if !set.is_empty() {
            set = format!("{{{set}}}");
        }
        self.page.0 += &format!("wbpace_{}{end}{set} {value}\n", self.name);
    }
}

fn quote(value: &str) -> String {
    let escaped = text::clean(value)
        .replace('\\', "\\\\")
        .replace('"', "\\\"");
    format!("\"{escaped}\"")
}
