// SPDX-License-Identifier: GPL-2.0
//! From the text of a trace to what the page says.

use wbpace_trace::report;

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
    let page = html(&(writer("cp", 22400, 3) + &writer("cp", 256, 1)));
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
