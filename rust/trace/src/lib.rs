// SPDX-License-Identifier: GPL-2.0
//! Reads, records and explains `writeback:balance_dirty_pages` and `writeback:bdi_dirty_ratelimit`.
//!
//! [`Instance`] delivers live events, [`record`] saves them, and [`report`] turns a recording or
//! the text of another tracer into a page. None of them needs the module.

#![forbid(unsafe_code)]

mod event;
mod input;
mod instance;
mod lines;
mod names;
mod parse;
mod record;
mod report;
mod rules;
mod treatments;
mod waits;
mod writers;

pub use event::{
    Balance, Event, Kind, Line, Machine, Ratelimit, Rule, Sample, Subject, Treatment, Wait, Writer,
};
pub use instance::Instance;
pub use parse::parse_line;
pub use record::{record, Recorded};
pub use report::{report, report_with, Options, Report};
