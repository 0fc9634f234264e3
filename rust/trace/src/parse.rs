// SPDX-License-Identifier: GPL-2.0
//! Turns one line of text into a [`Line`].

use std::str::FromStr;
use std::time::Duration;

use crate::event::{Balance, Event, Kind, Line, Ratelimit, Sample, Treatment};

// All are longer than a task's name can be, so no task can pass for them. A path can hold the
// mark of an event, so lines with a path are recognised first.
pub(crate) const DEVICE_NAME: &str = "# wbpace-device-name ";
pub(crate) const CGROUP_NAME: &str = "# wbpace-cgroup-name ";
pub(crate) const TREATMENT: &str = "# wbpace-treatment ";
const BALANCE: &str = ": balance_dirty_pages: ";
const RATELIMIT: &str = ": bdi_dirty_ratelimit: ";

/// Parses a line of `trace_pipe`, `trace`, `trace-cmd report` or a recording.
pub fn parse_line(line: &str) -> Line<'_> {
    let parsed = if let Some(rest) = line.strip_prefix(DEVICE_NAME) {
        rest.trim_end()
            .split_once(' ')
            .map(|(bdi, name)| Line::DeviceName { bdi, name })
    } else if let Some(rest) = line.strip_prefix(CGROUP_NAME) {
        cgroup_name(rest)
    } else if let Some((head, body)) = line.split_once(BALANCE) {
        event(head, body, balance)
    } else if let Some((head, body)) = line.split_once(RATELIMIT) {
        event(head, body, ratelimit)
    } else if let Some(rest) = line.strip_prefix("# wbpace-recording ") {
        header(rest)
    } else if let Some(rest) = line.strip_prefix("# wbpace-sample ") {
        sample(rest)
    } else if let Some(rest) = line.strip_prefix(TREATMENT) {
        treatment(rest)
    } else if let Some(rest) = line.strip_prefix("# wbpace-end ") {
        field(rest, "lost").map(|lost| Line::End { lost })
    } else {
        return lost(line).map_or(Line::Other, Line::Lost);
    };
    parsed.unwrap_or(Line::Malformed)
}

/// `head` is `NAME-PID [(TGID)] [CPU] [FLAGS] TIME`. It is read from the right: NAME can be anything.
fn event<'a>(head: &'a str, body: &'a str, kind: fn(&str) -> Option<Kind>) -> Option<Line<'a>> {
    let (head, time) = head.rsplit_once(' ')?;
    let mut head = head.rsplit_once('[')?.0.trim_end();
    if head.ends_with(')') {
        head = head.rsplit_once('(')?.0.trim_end();
    }
    let (task, pid) = head.rsplit_once('-')?;
    let (bdi, fields) = body.trim_start().strip_prefix("bdi ")?.split_once(": ")?;
    Some(Line::Event(Event {
        task: task.trim_start(),
        pid: pid.parse().ok()?,
        time: timestamp(time)?,
        bdi,
        cgroup: fields
            .rsplit_once(" cgroup_ino=")
            .and_then(|(_, inode)| inode.trim_end().parse().ok()),
        kind: kind(fields)?,
    }))
}

fn balance(text: &str) -> Option<Kind> {
    let mut fields = Fields(text.split_ascii_whitespace());
    Some(Kind::Balance(Balance {
        limit: fields.next(&["limit"])?,
        setpoint: fields.next(&["setpoint"])?,
        dirty: fields.next(&["dirty"])?,
        wb_setpoint: fields.next(&["wb_setpoint", "bdi_setpoint"])?,
        wb_dirty: fields.next(&["wb_dirty", "bdi_dirty"])?,
        dirty_ratelimit: fields.next(&["dirty_ratelimit"])?,
        task_ratelimit: fields.next(&["task_ratelimit"])?,
        dirtied: fields.next(&["dirtied"])?,
        dirtied_pause: fields.next(&["dirtied_pause"])?,
        paused_ms: fields.next(&["paused"])?,
        pause_ms: fields.next(&["pause"])?,
        period_ms: fields.next(&["period"])?,
        think_ms: fields.next(&["think"])?,
    }))
}

fn ratelimit(text: &str) -> Option<Kind> {
    let mut fields = Fields(text.split_ascii_whitespace());
    Some(Kind::Ratelimit(Ratelimit {
        write_bw: fields.next(&["write_bw"])?,
        avg_write_bw: fields.next(&["awrite_bw"])?,
        dirty_rate: fields.next(&["dirty_rate"])?,
        dirty_ratelimit: fields.next(&["dirty_ratelimit"])?,
        task_ratelimit: fields.next(&["task_ratelimit"])?,
        balanced_dirty_ratelimit: fields.next(&["balanced_dirty_ratelimit"])?,
    }))
}

fn header(text: &str) -> Option<Line<'_>> {
    Some(Line::Header {
        version: field(text, "version")?,
        page_size: field(text, "page_size"),
    })
}

fn cgroup_name(text: &str) -> Option<Line<'_>> {
    let (inode, path) = text.trim_end().split_once(' ')?;
    let inode = inode.parse().ok()?;
    Some(Line::CgroupName { inode, path })
}

fn sample(text: &str) -> Option<Line<'_>> {
    let mut fields = Fields(text.split_ascii_whitespace());
    Some(Line::Sample(Sample {
        time: timestamp(fields.text(&["time"])?)?,
        bdi: fields.text(&["bdi"])?,
        policy: fields.text(&["policy"])?,
        bound: fields.text(&["bound"])?,
        limit: fields.next(&["limit"])?,
        backlog: fields.next(&["backlog"])?,
    }))
}

fn treatment(text: &str) -> Option<Line<'_>> {
    let mut fields = Fields(text.split_ascii_whitespace());
    Some(Line::Treatment(Treatment {
        time: timestamp(fields.text(&["time"])?)?,
        bdi: fields.text(&["bdi"])?,
        treatment: fields.text(&["treatment"])?,
        reason: fields.text(&["reason"])?,
    }))
}

fn lost(line: &str) -> Option<u64> {
    // The head of the `trace` file.
    if let Some(rest) = line.strip_prefix("# entries-in-buffer/entries-written: ") {
        let (kept, written) = rest.split_ascii_whitespace().next()?.split_once('/')?;
        return written.parse::<u64>().ok()?.checked_sub(kept.parse().ok()?);
    }
    let (_, gap) = line.strip_prefix("CPU:")?.trim_end().split_once(" [")?;
    let count = gap
        .strip_prefix("LOST ")
        .and_then(|rest| rest.strip_suffix("EVENTS]"))
        .or_else(|| gap.strip_suffix("EVENTS DROPPED]"))?;
    Some(count.trim().parse().unwrap_or(1))
}

fn timestamp(text: &str) -> Option<Duration> {
    let (seconds, fraction) = text.split_once('.')?;
    let missing_digits = 9u32.checked_sub(fraction.len().try_into().ok()?)?;
    let nanoseconds = fraction.parse::<u32>().ok()? * 10u32.pow(missing_digits);
    Some(Duration::new(seconds.parse().ok()?, nanoseconds))
}

fn field<T: FromStr>(text: &str, name: &str) -> Option<T> {
    Fields(text.split_ascii_whitespace()).next(&[name])
}

/// `KEY=VALUE` words, asked for in the order in which they are printed. Unknown keys are skipped.
struct Fields<'a>(std::str::SplitAsciiWhitespace<'a>);

impl<'a> Fields<'a> {
    fn text(&mut self, names: &[&str]) -> Option<&'a str> {
        self.0.find_map(|word| {
            names
                .iter()
                .find_map(|name| word.strip_prefix(name)?.strip_prefix('='))
        })
    }

    fn next<T: FromStr>(&mut self, names: &[&str]) -> Option<T> {
        self.text(names)?.parse().ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BODY: &str = "balance_dirty_pages: bdi 8:16: limit=900 setpoint=800 dirty=790 \
        wb_setpoint=400 wb_dirty=390 dirty_ratelimit=5000 task_ratelimit=5100 dirtied=32 \
        dirtied_pause=31 paused=0 pause=-4 period=24 think=28 cgroup_ino=71";

    fn parsed(line: &str) -> Event<'_> {
        match parse_line(line) {
            Line::Event(event) => event,
            other => panic!("{line:?} gave {other:?}"),
        }
    }

    #[test]
    fn reads_every_field_of_a_pause() {
        let line = format!("   dd-812   [001] .....   12.000345: {BODY}");
        let expected = Event {
            task: "dd",
            pid: 812,
            time: Duration::from_micros(12_000_345),
            bdi: "8:16",
            cgroup: Some(71),
            kind: Kind::Balance(Balance {
                limit: 900,
                setpoint: 800,
                dirty: 790,
                wb_setpoint: 400,
                wb_dirty: 390,
                dirty_ratelimit: 5000,
                task_ratelimit: 5100,
                dirtied: 32,
                dirtied_pause: 31,
                paused_ms: 0,
                pause_ms: -4,
                period_ms: 24,
                think_ms: 28,
            }),
        };
        assert_eq!(parsed(&line), expected);
        let older = line.replace("wb_", "bdi_");
        assert_eq!(parsed(&older), expected);
        assert_eq!(parsed(&format!("{line}\r")), expected);
    }

    #[test]
    fn reads_a_rate_update() {
        let event = parsed(
            "kworker/u4:1-33 [000] d..1. 7.5: bdi_dirty_ratelimit:  bdi btrfs-1: write_bw=1 \
             awrite_bw=2 dirty_rate=3 dirty_ratelimit=4 task_ratelimit=5 balanced_dirty_ratelimit=6",
        );
        assert_eq!((event.task, event.bdi), ("kworker/u4:1", "btrfs-1"));
        assert_eq!((event.time.as_millis(), event.cgroup), (7500, None));
        let expected = Ratelimit {
            write_bw: 1,
            avg_write_bw: 2,
            dirty_rate: 3,
            dirty_ratelimit: 4,
            task_ratelimit: 5,
            balanced_dirty_ratelimit: 6,
        };
        assert_eq!(event.kind, Kind::Ratelimit(expected));
    }

    #[test]
    fn a_name_cannot_change_the_other_columns() {
        for name in ["a-1 [2] 3.4: x", "(sd-pam)", "<...>", "# x", "CPU:0 [", ""] {
            for columns in ["[000] .....", "(    5) [000] .....", "(-------) [000]"] {
                let line = format!("{name:>16}-99 {columns} 1.000000: {BODY}");
                let event = parsed(&line);
                assert_eq!((event.task, event.pid), (name, 99));
            }
        }
    }

    #[test]
    fn a_path_cannot_pass_for_an_event() {
        let path = &format!("/dd-1 [000] 1.000000: {BODY}");
        let line = format!("{CGROUP_NAME}7 {path}");
        assert_eq!(parse_line(&line), Line::CgroupName { inode: 7, path });
    }

    #[test]
    fn a_cut_line_is_no_event() {
        let line = format!("dd-1 [000] 1.000000: {BODY}");
        for end in 0..line.find("think=").unwrap() + 7 {
            let result = parse_line(&line[..end]);
            assert!(matches!(result, Line::Other | Line::Malformed), "{end}");
        }
        let huge = line.replace("dirty=790", "dirty=99999999999999999999");
        assert_eq!(parse_line(&huge), Line::Malformed);
    }

    #[test]
    fn counts_lost_events() {
        for (line, lost) in [
            ("CPU:3 [LOST 120 EVENTS]", 120),
            ("CPU:3 [LOST EVENTS]", 1),
            ("CPU:0 [7 EVENTS DROPPED]", 7),
            ("# entries-in-buffer/entries-written: 10/25   #P:2", 15),
        ] {
            assert_eq!(parse_line(line), Line::Lost(lost));
        }
    }
}
