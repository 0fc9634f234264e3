// SPDX-License-Identifier: GPL-2.0
//! The columns in front of an event's name. They are read from the right: a task's name can be anything.
//!
//! ```text
//! NAME-PID [(TGID)] [CPU] [FLAGS] TIME:    tracefs and trace-cmd report
//! NAME-PID CPUFLAGS TIME:                  trace-cmd report -l
//! NAME [TGID/]PID [[CPU]] TIME: [PERIOD]   perf script
//! ```

use std::time::Duration;

use super::flaw::Flaw;

/// The tools pad a name to this width, which none exceeds. Whatever stands further left was put there
/// later, as by `grep -n` or a log.
const NAME_COLUMNS: usize = 16;

pub struct Head<'a> {
    pub task: &'a str,
    pub pid: u32,
    pub time: Duration,
}

impl<'a> Head<'a> {
    pub fn of_tracefs(text: &'a str) -> Result<Self, Flaw> {
        let (text, time) = time(text)?;
        let (before, last) = last_word(text);
        let mut text = match last.ends_with(']') || before.ends_with(']') {
            true => text.rsplit_once('[').ok_or(Flaw::Task)?.0.trim_end(),
            false => before,
        };
        if text.ends_with(')') {
            text = text.rsplit_once('(').ok_or(Flaw::Task)?.0.trim_end();
        }
        let (task, pid) = text.rsplit_once('-').ok_or(Flaw::Task)?;
        Self::new(task, pid, time)
    }

    pub fn of_perf(text: &'a str) -> Result<Self, Flaw> {
        let (text, time) = time(text.trim_end_matches(|c: char| c == ' ' || c.is_ascii_digit()))?;
        let (task, ids) = match last_word(text) {
            (before, cpu) if cpu.ends_with(']') => last_word(before),
            columns => columns,
        };
        Self::new(task, ids.rsplit('/').next().unwrap_or(ids), time)
    }

    fn new(task: &'a str, pid: &str, time: Duration) -> Result<Self, Flaw> {
        let start = task.char_indices().nth_back(NAME_COLUMNS - 1);
        Ok(Self {
            task: task[start.map_or(0, |(index, _)| index)..].trim_start(),
            pid: pid.parse().map_err(|_| Flaw::Task)?,
            time,
        })
    }
}

fn time(text: &str) -> Result<(&str, Duration), Flaw> {
    let (before, word) = last_word(text.trim_end());
    let time = word.strip_suffix(':').and_then(timestamp);
    Ok((before, time.ok_or(Flaw::Time)?))
}

fn last_word(text: &str) -> (&str, &str) {
    let (before, word) = text.rsplit_once(' ').unwrap_or(("", text));
    (before.trim_end(), word)
}

pub fn timestamp(text: &str) -> Option<Duration> {
    let (seconds, fraction) = text.split_once('.')?;
    let missing_digits = 9u32.checked_sub(fraction.len().try_into().ok()?)?;
    let nanoseconds = fraction.parse::<u32>().ok()? * 10u32.pow(missing_digits);
    Some(Duration::new(seconds.parse().ok()?, nanoseconds))
}
