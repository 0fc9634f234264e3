// SPDX-License-Identifier: GPL-2.0
//! How far a trace can be trusted: what is missing or damaged, and what it leaves to be assumed.

use std::time::Duration;

use anyhow::{ensure, Result};

use super::words::counted;
use crate::event::FORMAT_VERSION;
use crate::parse::Flaw;

/// That of x86, and the most common elsewhere.
const USUAL_PAGE_SIZE: u64 = 4096;
/// The clocks of two CPUs differ by far less.
const LONGEST_STEP_BACK: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Condition {
    page_size: Option<u64>,
    /// Recordings can be joined, so there can be several first and last lines.
    headers: u64,
    ends: u64,
    lost_at_ends: u64,
    lost_in_gaps: u64,
    pub malformed: u64,
    first_flaw: Option<(u64, Flaw)>,
    latest_event: Duration,
    first_step_back: Option<u64>,
}

pub fn is_page_size(bytes: u64) -> bool {
    bytes.is_power_of_two() && (USUAL_PAGE_SIZE..=1 << 20).contains(&bytes)
}

impl Condition {
    pub fn new(page_size: Option<u64>) -> Self {
        Self {
            page_size,
            ..Self::default()
        }
    }

    pub fn add_header(&mut self, number: u64, version: u32, page_size: Option<u64>) -> Result<()> {
        ensure!(
            version == FORMAT_VERSION,
            "the recording has format version {version}, and this program reads version {FORMAT_VERSION}"
        );
        let Some(size) = page_size.filter(|size| is_page_size(*size)) else {
            self.headers += 1;
            self.add_flaw(number, Flaw::Value("page_size"));
            return Ok(());
        };
        let known = *self.page_size.get_or_insert(size);
        let remedy = match self.headers {
            0 => "leave out --page-size",
            _ => "report on each recording by itself",
        };
        ensure!(
            known == size,
            "line {number} says that pages have {size} bytes, not {known}; {remedy}"
        );
        self.headers += 1;
        Ok(())
    }

    pub fn add_end(&mut self, lost: u64) {
        self.ends += 1;
        self.lost_at_ends = self.lost_at_ends.saturating_add(lost);
    }

    pub fn add_gap(&mut self, lost: u64) {
        self.lost_in_gaps = self.lost_in_gaps.saturating_add(lost);
    }

    pub fn add_flaw(&mut self, number: u64, flaw: Flaw) {
        self.malformed += 1;
        self.first_flaw.get_or_insert((number, flaw));
    }

    pub fn add_event(&mut self, number: u64, time: Duration) {
        if self.latest_event.saturating_sub(time) > LONGEST_STEP_BACK {
            self.first_step_back.get_or_insert(number);
        }
        self.latest_event = self.latest_event.max(time);
    }

    pub fn is_recording(&self) -> bool {
        self.headers > 0
    }

    pub fn is_cut_short(&self) -> bool {
        self.headers > self.ends
    }

    pub fn lost(&self) -> u64 {
        self.lost_in_gaps.max(self.lost_at_ends)
    }

    pub fn page_size(&self) -> u64 {
        self.page_size.unwrap_or(USUAL_PAGE_SIZE)
    }

    pub fn assumption(&self) -> Option<String> {
        self.page_size.is_none().then(|| {
            "The trace does not state its page size, so sizes assume 4 KiB. If getconf PAGESIZE \
             says otherwise on the traced machine, give that with --page-size."
                .to_owned()
        })
    }

    pub fn damage(&self) -> Option<String> {
        let (number, flaw) = self.first_flaw?;
        let lines = counted(self.malformed, "line");
        Some(format!("{lines} could not be read: line {number} {flaw}."))
    }

    pub fn warnings(&self) -> Vec<String> {
        let lost = counted(self.lost(), "event");
        let warnings = [
            (self.lost() > 0).then(|| format!("The kernel lost {lost}, so totals are too low.")),
            self.damage(),
            self.is_cut_short().then(|| {
                "The recording has no last line: it was cut short, or is still being written."
                    .to_owned()
            }),
            self.first_step_back.map(|number| {
                format!(
                    "Time goes back at line {number}. Events are placed by their time, which \
                     misleads if the file joins traces of different boots or machines."
                )
            }),
        ];
        warnings.into_iter().flatten().collect()
    }
}
