// SPDX-License-Identifier: GPL-2.0
//! From the text of a trace to what the page says.

use wbpace_trace::{parse_line, report, Line};

const HEADER: &str = "# wbpace-recording version=1 page_size=4096\n";

/// A writer that dirties 1 MiB and pauses for 100 ms, ten times a second.
fn writer(name: &str, dirty: u64, seconds: u64) -> String {
    let line = |tenth: u64| {
        format!(
            "{name:>16}-42 [000] ..... {}.{}00000: balance_dirty_pages: bdi 8:16: limit=25600 \
             setpoint=22400 dirty={dirty} bdi_setpoint=22400 bdi_dirty={dirty} dirty_ratelimit=10240 \
             task_ratelimit=10240 dirtied=256 dirtied_pause=256 paused=0 pause=100 period=100 think=0 \
             cgroup_ino=1\n",
            500 + tenth / 10,
            tenth % 10
        )
    };
    (0..seconds * 10).map(line).collect()
}

fn html(trace: &str) -> String {
    report(trace.as_bytes(), "trace").unwrap().html
}

#[test]
fn a_plain_trace_gives_totals_and_the_inferred_limits() {
    let later = writer("cp", 256, 1).replace("500.", "503.");
    let page = html(&(writer("cp", 22400, 3) + &later));
    for words in [
        "<td>cp (42)<td>8:16<td>40.0 MiB<td>40<td>4.0 s<td>100 ms",
        "against a limit of 100.0 MiB",
        "75% of the time paused: <b>the dirty limit</b>",
        "25% of the time paused: <b>a cap of its own</b>",
        "Dirty data against setpoint and limit",
        "Progress while throttled",
    ] {
        assert!(page.contains(words), "{words}");
    }
    assert!(!page.contains("class=\"warning\""));
}

#[test]
fn the_modules_word_replaces_inference() {
    let samples = ["none", "stalled", "stalled", "stalled", "rule"].map(|bound| {
        format!(
            "# wbpace-sample time=500.0 bdi=8:16 policy=adaptive bound={bound} limit=9 backlog=9\n"
        )
    });
    let page = html(&format!(
        "{HEADER}{}{}",
        samples.concat(),
        writer("cp", 22400, 1)
    ));
    assert!(page.contains("75% of the throttled samples: <b>a stalled device</b>"));
    assert!(!page.contains("Inferred"));
}

#[test]
fn a_recording_states_its_page_size() {
    let trace = HEADER.replace("4096", "65536") + &writer("cp", 22400, 1);
    assert!(html(&trace).contains("<td>160.0 MiB"));
}

#[test]
fn a_repeated_pause_lengthens_the_wait_and_adds_no_pages() {
    let again = writer("cp", 25600, 1).replace("paused=0", "paused=100");
    let page = html(&(writer("cp", 22400, 1) + &again));
    assert!(page.contains("<td>10.0 MiB<td>20<td>2.0 s<td>200 ms"));
}

#[test]
fn names_stay_text_and_the_page_stands_alone() {
    let name = "<script>&\u{202e}";
    let trace = writer(name, 22400, 1)
        .replace("8:16", "<img>")
        .replace("cgroup_ino=1", "cgroup_ino=7")
        + "# wbpace-cgroup-name 7 /<iframe>\n# wbpace-device-name <img> <link>\n\
           # wbpace-sample time=500.0 bdi=<img> policy=<embed> bound=max limit=9 backlog=9\n";
    let page = report(trace.as_bytes(), "</title><object>").unwrap().html;
    for tag in ["script", "img", "iframe", "link", "embed", "object"] {
        assert!(page.contains(&format!("&lt;{tag}&gt;")), "{tag}");
        assert!(!page.contains(&format!("<{tag}")), "{tag}");
    }
    for foreign in ["href=", "src=", "url(", "\u{202e}"] {
        assert!(!page.contains(foreign), "{foreign}");
    }
}

#[test]
fn damage_is_counted_and_shown() {
    let good = writer("cp", 22400, 1);
    let trace = format!("{HEADER}{good}CPU:0 [LOST 12 EVENTS]\n{}", &good[..100]);
    let result = report(trace.as_bytes(), "").unwrap();
    assert_eq!((result.events, result.lost, result.malformed), (10, 12, 1));
    assert_eq!(result.html.matches("class=\"warning\"").count(), 3);
}

#[test]
fn extreme_numbers_overflow_nothing() {
    let (usual, most) = (writer("cp", 22400, 1), u64::MAX.to_string());
    let extreme = usual
        .replace("500.", &format!("{most}."))
        .replace("=256 ", &format!("={most} "))
        .replace("=22400", "=0")
        .replace("=10240", "=0")
        .replace(" pause=100", &format!(" pause={}", i64::MAX));
    for trace in [usual.clone() + &extreme, extreme + &usual] {
        let result = report(trace.as_bytes(), "").unwrap();
        assert_eq!(result.events, 20);
        assert!(!result.html.contains("NaN"));
    }
}

#[test]
fn a_quiet_recording_says_so_but_other_input_is_refused() {
    assert!(html(&format!("{HEADER}# wbpace-end lost=0\n")).contains("no pause was traced"));
    let error = |input: &[u8]| report(input, "").unwrap_err().to_string();
    assert!(error(b"").starts_with("not a recording"));
    assert!(error(b"\x17\x08Dtracing\xff\0").starts_with("not a recording"));
    assert!(error(b"# wbpace-recording version=2").contains("format version 2"));
}

fn treatment(second: u64, bdi: &str, treatment: &str, reason: &str) -> String {
    format!("# wbpace-treatment time={second}.0 bdi={bdi} treatment={treatment} reason={reason}\n")
}

fn sample(second: u64, bound: &str) -> String {
    format!("# wbpace-sample time={second}.0 bdi=8:16 policy=adaptive bound={bound} limit=9 backlog=9\n")
}

#[test]
fn the_treatments_of_busy_devices_are_told_in_plain_words() {
    let page = html(
        &[
            HEADER,
            &treatment(500, "8:0", "memory", "off"),
            &treatment(500, "8:16", "memory", "burst"),
            &sample(500, "none"),
            &treatment(501, "8:16", "time", "stream"),
            &sample(501, "backlog").repeat(3),
            &writer("cp", 22400, 1),
        ]
        .concat(),
    );
    for words in [
        "75% of the samples with a backlog: <b>held to the time bound</b>, because a stream had",
        "25% of the samples with a backlog: <b>bounded by memory</b>, because nobody else paid",
        "<td>held to the time bound<td>a stream had outlasted its burst<td>1.0 s",
    ] {
        assert!(page.contains(words), "{words}");
    }
    assert!(!page.contains("8:0"));
}

#[test]
fn advice_follows_the_treatment_under_which_a_limit_was_binding() {
    for (kind, reason, bound, advice) in [
        ("time", "all", "backlog", "--scope streams"),
        ("time", "removable", "backlog", "--removable off"),
        ("time", "untried", "stalled", "check the device"),
        ("time", "commits", "backlog", "for the sake of another task"),
        ("memory", "cache", "memory", "needs no remedy"),
    ] {
        let page = html(
            &[
                HEADER,
                &treatment(500, "8:16", kind, reason),
                &sample(500, bound),
                &treatment(501, "8:16", "memory", "burst"),
                &sample(501, "none").repeat(5),
                &writer("cp", 22400, 1),
            ]
            .concat(),
        );
        assert!(
            page.contains(advice) && !page.contains("--scope all"),
            "{reason}"
        );
    }
}

#[test]
fn unknown_treatments_stay_text_and_a_flood_of_them_is_counted() {
    let mut trace = HEADER.to_owned() + &writer("cp", 22400, 1);
    for n in 0..1000 {
        trace += &treatment(500 + n, "8:16", "<img>", &format!("<link>{n}"));
        trace += &sample(500 + n, "backlog");
    }
    trace += "# wbpace-treatment time=1500.0 bdi=8:16 treat";
    let result = report(trace.as_bytes(), "").unwrap();
    assert_eq!(result.malformed, 1);
    let page = result.html;
    assert!(page.contains("<td>&lt;img&gt;<td>of \"&lt;link&gt;0\""));
    assert!(!page.contains("<img") && !page.contains("<link"));
    assert!(page.contains("984 more changes followed"));
}

#[test]
fn a_crowd_of_idle_devices_does_not_hide_the_busy_one() {
    let mut trace = HEADER.to_owned() + &treatment(500, "8:16", "time", "all");
    trace.extend((0..1000).map(|n| treatment(500, &format!("0:{n}"), "memory", "burst")));
    let page = html(&(trace + &sample(500, "backlog")));
    assert!(page.contains("100% of the samples with a backlog: <b>held to the time bound</b>"));
    assert!(!page.contains("too many"));
}

/// The recorder of commit 2cfaf33 wrote this file in a guest.
#[test]
fn a_recording_of_the_second_release_opens_whole() {
    let recording = include_str!("fixtures/database-beside-backup.trace");
    for line in recording.lines() {
        assert!(
            !matches!(parse_line(line), Line::Other | Line::Malformed),
            "{line}"
        );
    }
    let events = recording
        .lines()
        .filter(|line| !line.starts_with('#'))
        .count();
    let result = report(recording.as_bytes(), "").unwrap();
    assert_eq!(
        (result.events, result.lost, result.malformed),
        (events as u64, 0, 0)
    );
    assert!(result.html.contains("was treated") && !result.html.contains("cut short"));
}

/// The recorder of release 0.1.0 wrote this file, from a stand-in for tracefs and sysfs.
#[test]
fn a_recording_of_the_first_release_opens_whole() {
    let recording = include_str!("fixtures/recording-0.1.0.trace");
    for line in recording.lines() {
        assert!(
            !matches!(parse_line(line), Line::Other | Line::Malformed),
            "{line}"
        );
    }
    let result = report(recording.as_bytes(), "").unwrap();
    assert_eq!((result.events, result.lost, result.malformed), (8, 5, 0));
    for words in [
        "<td>cp (80)<td>sdb (8:16), cgroup /system.slice/backup.service<td>512.0 KiB<td>4<td>48 ms",
        "75% of the throttled samples: <b>the time bound</b>",
        "25% of the throttled samples: <b>a rule</b>",
        "Held by <b>the time bound</b> for 100%",
        "Writeback was estimated at 10.0 MiB/s",
    ] {
        assert!(result.html.contains(words), "{words}");
    }
    assert!(!result.html.contains("cut short") && !result.html.contains("was treated"));
}
