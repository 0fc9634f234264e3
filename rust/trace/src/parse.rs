// SPDX-License-Identifier: GPL-2.0
//! Turns one line of text into a [`Line`].

mod flaw;
mod head;

use std::str::FromStr;
use std::time::Duration;

pub(crate) use self::flaw::Flaw;
use self::head::timestamp;
pub(crate) use self::head::Head;
use crate::event::{
    Balance, Event, Kind, Line, Machine, Ratelimit, Rule, Sample, Subject, Treatment, Wait, Writer,
};

// With what must follow them, all marks are longer than a task's name can be, so no task can pass for
// one. A path can hold the mark of an event, so the leftmost mark of a line counts.
pub(crate) const NOTE: &str = "# wbpace-";
pub(crate) const DEVICE_NAME: &str = "# wbpace-device-name ";
pub(crate) const CGROUP_NAME: &str = "# wbpace-cgroup-name ";
pub(crate) const TREATMENT: &str = "# wbpace-treatment ";
pub(crate) const MACHINE: &str = "# wbpace-machine ";
pub(crate) const WAIT: &str = "# wbpace-sync-wait ";
pub(crate) const WRITER: &str = "# wbpace-writer-seen ";
pub(crate) const RULE: &str = "# wbpace-rule-seen ";
pub(crate) const RULES_FOLLOW: &str = "# wbpace-rules-follow";
pub(crate) const BALANCE: &str = "balance_dirty_pages:";
pub(crate) const RATELIMIT: &str = "bdi_dirty_ratelimit:";
/// perf puts this in front of an event's name.
pub(crate) const SYSTEM: &str = "writeback:";

type Parsed<T> = Result<T, Flaw>;

/// Parses a line of `trace_pipe`, `trace`, `trace-cmd report`, `perf script` or a recording.
pub fn parse_line(line: &str) -> Line<'_> {
    parse(line).unwrap_or(Line::Malformed)
}

pub(crate) fn parse(line: &str) -> Parsed<Line<'_>> {
    let (head, body) = match line.find(BALANCE).or_else(|| line.find(RATELIMIT)) {
        Some(start) => line.split_at(start),
        None => (line, ""),
    };
    let noted = head.find(NOTE).and_then(|start| note(&line[start..]));
    if let Some(noted) = noted {
        noted
    } else if let Some(body) = body.strip_prefix(BALANCE) {
        event(head, body, balance)
    } else if let Some(body) = body.strip_prefix(RATELIMIT) {
        event(head, body, ratelimit)
    } else {
        Ok(lost(line).map_or(Line::Other, Line::Lost))
    }
}

fn event<'a>(head: &'a str, body: &'a str, kind: fn(&str) -> Parsed<Kind>) -> Parsed<Line<'a>> {
    let body = body.trim_start().strip_prefix("bdi ");
    let perf_head = head.strip_suffix(SYSTEM);
    // Prose, or the description of the event's format.
    if body.is_none() && !has_time(head) {
        return Ok(Line::Other);
    }
    let Head { task, pid, time } = match perf_head {
        Some(head) => Head::of_perf(head)?,
        None => Head::of_tracefs(head)?,
    };
    let (bdi, fields) = body
        .and_then(|body| body.split_once(": "))
        .ok_or(Flaw::Device)?;
    let last = fields.find(" cgroup_ino=").map(|start| &fields[start..]);
    Ok(Line::Event(Event {
        task,
        pid,
        time,
        bdi: bdi.trim(),
        kind: kind(fields)?,
        cgroup: last.map(|last| field(last, "cgroup_ino")).transpose()?,
    }))
}

fn balance(text: &str) -> Parsed<Kind> {
    let mut fields = Fields::of(text);
    Ok(Kind::Balance(Balance {
        hides_limit: text.contains("bdi_setpoint="),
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

fn ratelimit(text: &str) -> Parsed<Kind> {
    let mut fields = Fields::of(text);
    Ok(Kind::Ratelimit(Ratelimit {
        write_bw: fields.next(&["write_bw"])?,
        avg_write_bw: fields.next(&["awrite_bw"])?,
        dirty_rate: fields.next(&["dirty_rate"])?,
        dirty_ratelimit: fields.next(&["dirty_ratelimit"])?,
        task_ratelimit: fields.next(&["task_ratelimit"])?,
        balanced_dirty_ratelimit: fields.next(&["balanced_dirty_ratelimit"])?,
    }))
}

/// A line that the recorder adds. `None` for a kind that is not known.
fn note(text: &str) -> Option<Parsed<Line<'_>>> {
    type Reader = fn(&str) -> Parsed<Line<'_>>;
    const KINDS: [(&str, Reader); 10] = [
        ("# wbpace-recording ", header),
        ("# wbpace-sample ", sample),
        (MACHINE, machine),
        (WAIT, wait),
        (WRITER, writer),
        (TREATMENT, treatment),
        (RULES_FOLLOW, |_| Ok(Line::RulesFollow)),
        (RULE, rule),
        (DEVICE_NAME, device_name),
        (CGROUP_NAME, cgroup_name),
    ];
    if text.starts_with("# wbpace-end lost") {
        return Some(field(text, "lost").map(|lost| Line::End { lost }));
    }
    KINDS
        .iter()
        .find_map(|(mark, read)| text.strip_prefix(mark).map(read))
}

fn header(text: &str) -> Parsed<Line<'_>> {
    Ok(Line::Header {
        version: field(text, "version")?,
        page_size: field(text, "page_size").ok(),
    })
}

fn machine(text: &str) -> Parsed<Line<'_>> {
    let mut fields = Fields::of(text);
    Ok(Line::Machine(Machine {
        kernel: fields.text(&["kernel"])?,
        date: fields.text(&["date"])?,
        dirty_limit: fields.next(&["dirty_limit"])?,
        has_waits: fields.next::<u8>(&["waits"])? != 0,
    }))
}

fn wait(text: &str) -> Parsed<Line<'_>> {
    let mut fields = Fields::of(text);
    Ok(Line::Wait(Wait {
        time: fields.time()?,
        bdi: Some(fields.text(&["bdi"])?).filter(|bdi| *bdi != "-"),
        task: fields.text(&["task"])?,
        call: fields.text(&["call"])?,
        length: Duration::from_micros(fields.next(&["us"])?),
    }))
}

fn writer(text: &str) -> Parsed<Line<'_>> {
    let mut fields = Fields::of(text);
    Ok(Line::Writer(Writer {
        time: fields.time()?,
        bdi: fields.text(&["bdi"])?,
        task: fields.text(&["task"])?,
        pid: fields.next(&["pid"])?,
        cgroup: fields.next(&["cgroup"])?,
        bytes: fields.next(&["bytes"])?,
    }))
}

/// A time as the lines of a recording have it.
pub(crate) fn stamp(time: Duration) -> String {
    format!("{}.{:06}", time.as_secs(), time.subsec_micros())
}

/// A task's name as the value of one field.
pub(crate) fn word(name: &str) -> String {
    name.replace(
        |c: char| c.is_whitespace() || c.is_control() || c == '=',
        "_",
    )
}

fn device_name(text: &str) -> Parsed<Line<'_>> {
    let (bdi, name) = text.trim().split_once(' ').ok_or(Flaw::Name)?;
    let name = name.trim_start();
    Ok(Line::DeviceName { bdi, name })
}

fn cgroup_name(text: &str) -> Parsed<Line<'_>> {
    let (inode, path) = text.trim().split_once(' ').ok_or(Flaw::Name)?;
    Ok(Line::CgroupName {
        inode: inode.parse().map_err(|_| Flaw::Name)?,
        path: path.trim_start(),
    })
}

fn sample(text: &str) -> Parsed<Line<'_>> {
    let mut fields = Fields::of(text);
    Ok(Line::Sample(Sample {
        time: fields.time()?,
        bdi: fields.text(&["bdi"])?,
        policy: fields.text(&["policy"])?,
        bound: fields.text(&["bound"])?,
        limit: fields.next(&["limit"])?,
        backlog: fields.next(&["backlog"])?,
        drain_ms: field(text, "drain_ms").unwrap_or(0),
    }))
}

fn treatment(text: &str) -> Parsed<Line<'_>> {
    let mut fields = Fields::of(text);
    Ok(Line::Treatment(Treatment {
        time: fields.time()?,
        bdi: fields.text(&["bdi"])?,
        treatment: fields.text(&["treatment"])?,
        reason: fields.text(&["reason"])?,
    }))
}

fn rule(text: &str) -> Parsed<Line<'_>> {
    let process = field(text, "pid").map(Subject::Process);
    Ok(Line::Rule(Rule {
        subject: process.or_else(|_| field(text, "cgroup").map(Subject::Cgroup))?,
        rate: field(text, "rate")?,
        max_dirty: field(text, "max_dirty")?,
    }))
}

fn lost(line: &str) -> Option<u64> {
    let line = line.trim_start();
    // The head of the `trace` file.
    if let Some(rest) = line.strip_prefix("# entries-in-buffer/entries-written: ") {
        let (kept, written) = rest.split_ascii_whitespace().next()?.split_once('/')?;
        return written.parse::<u64>().ok()?.checked_sub(kept.parse().ok()?);
    }
    if let Some((_, count)) = line.split_once("PERF_RECORD_LOST lost ") {
        return count.trim().parse().ok();
    }
    let (_, gap) = line.strip_prefix("CPU:")?.trim_end().split_once(" [")?;
    let count = gap
        .strip_prefix("LOST ")
        .and_then(|rest| rest.strip_suffix("EVENTS]"))
        .or_else(|| gap.strip_suffix("EVENTS DROPPED]"))?;
    Some(count.trim().parse().unwrap_or(1))
}

/// Whether `text` has the column of time that every event has.
pub(crate) fn has_time(text: &str) -> bool {
    let is_time = |word: &str| word.strip_suffix(':').and_then(timestamp).is_some();
    text.split(' ').any(is_time)
}

pub(crate) fn field<T: FromStr>(text: &str, name: &'static str) -> Parsed<T> {
    Fields::of(text).next(&[name])
}

/// `KEY=VALUE` words, asked for in the order in which they are printed. Unknown keys are skipped.
struct Fields<'a>(std::str::SplitAsciiWhitespace<'a>);

impl<'a> Fields<'a> {
    fn of(text: &'a str) -> Self {
        Self(text.split_ascii_whitespace())
    }

    /// `names` are the key's present name and its earlier ones.
    fn text(&mut self, names: &[&'static str]) -> Parsed<&'a str> {
        let value = self.0.find_map(|word| {
            names
                .iter()
                .find_map(|name| word.strip_prefix(name)?.strip_prefix('='))
        });
        value.ok_or(Flaw::Missing(names[0]))
    }

    fn next<T: FromStr>(&mut self, names: &[&'static str]) -> Parsed<T> {
        self.text(names)?.parse().map_err(|_| Flaw::Value(names[0]))
    }

    fn time(&mut self) -> Parsed<Duration> {
        timestamp(self.text(&["time"])?).ok_or(Flaw::Value("time"))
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
                hides_limit: false,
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
        assert_eq!(parsed(&format!("{line}\r")), expected);
        let mut expected = expected;
        if let Kind::Balance(call) = &mut expected.kind {
            call.hides_limit = true;
        }
        assert_eq!(parsed(&older), expected);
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
        for name in [
            "a-1 [2] 3.4: x",
            "(sd-pam)",
            "<...>",
            "# x",
            "CPU:0 [",
            "# wbpace-end ",
            "",
        ] {
            for columns in ["[000] .....", "(    5) [000] .....", "(-------) [000]"] {
                let line = format!("{name:>16}-99 {columns} 1.000000: {BODY}");
                let event = parsed(&line);
                assert_eq!((event.task, event.pid), (name, 99));
            }
        }
    }

    #[test]
    fn reads_the_columns_of_each_tool() {
        let expected = format!("Web Content-812 [001] ..... 12.000345: {BODY}");
        for head in [
            "     Web Content   812 [001]    12.000345: writeback:",
            "     Web Content   800/812   [001]    12.000345000:   writeback:",
            "Web Content   812    12.000345:          1 writeback:",
            "     Web Content-812     1d..1.    12.000345: ",
            "instance:      Web Content-812   [001]    12.000345: ",
            "Dec 24 04:24:00 db1 sh[7]:      Web Content-812 [001] ..... 12.000345: ",
        ] {
            assert_eq!(
                parsed(&format!("{head}{BODY}")),
                parsed(&expected),
                "{head}"
            );
        }
    }

    #[test]
    fn says_what_is_wrong_with_a_line() {
        let line = format!("dd-1 [000] 1.000000: {BODY}");
        for (good, bad, flaw) in [
            ("dd-1 [000] 1.000000: ", "", Flaw::Time),
            ("1.000000", "8231977", Flaw::Time),
            ("dd-1", "dd", Flaw::Task),
            ("bdi 8:16:", "bdi=8:16", Flaw::Device),
            (" think=28", "", Flaw::Missing("think")),
            ("=5000", "=5,000", Flaw::Value("dirty_ratelimit")),
            ("=71", "=71<br>", Flaw::Value("cgroup_ino")),
        ] {
            assert_eq!(parse(&line.replace(good, bad)), Err(flaw));
        }
        let prose = "I enabled writeback:balance_dirty_pages: see below";
        assert_eq!(parse(prose), Ok(Line::Other));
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
            ("dd 8 [000] 1.5: PERF_RECORD_LOST lost 9", 9),
            ("CPU:0 [7 EVENTS DROPPED]", 7),
            ("# entries-in-buffer/entries-written: 10/25   #P:2", 15),
        ] {
            assert_eq!(parse_line(line), Line::Lost(lost));
        }
    }
}
