// SPDX-License-Identifier: GPL-2.0
//! Traces as other tools print them, and as editors, mail programs and archivers pass them on.

use std::io::Read;

use wbpace_trace::{report, report_with, Options};

const BOM_64K: &str = include_str!("fixtures/bom-64k.trace");
const PERF: &str = include_str!("fixtures/perf-script.txt");
const ASSUMED: &str = "sizes assume 4 KiB";

/// Has every kind of line, and a page size and names that a misreading would change.
fn recording() -> String {
    let notes = "# wbpace-treatment time=812.000000 bdi=8:16 treatment=time reason=stream\n\
                 # wbpace-machine kernel=7.3.8 date=2026-12-30T14:05:00Z dirty_limit=409600 waits=1\n\
                 # wbpace-writer-seen time=812.100000 bdi=8:16 task=cp pid=80 cgroup=1 bytes=52428800\n\
                 # wbpace-sync-wait time=812.200000 bdi=8:16 task=postgres call=fdatasync us=436000\n\
                 # wbpace-rules-follow\n\
                 # wbpace-rule-seen cgroup=10201319 rate=10485760 max_dirty=0\n\
                 # wbpace-device-name";
    include_str!("fixtures/recording-0.1.0.trace")
        .replace("page_size=4096", "page_size=16384")
        .replace("# wbpace-device-name", notes)
        .replace(
            "backup.service",
            "systemd-backup@donn\u{e9}es-de-la-base.service",
        )
}

#[track_caller]
fn assert_same(variant: impl AsRef<[u8]>, what: &str) {
    let expected = report(recording().as_bytes(), "").unwrap();
    let result = report(variant.as_ref(), "").unwrap();
    assert_eq!(result.caveats, expected.caveats, "{what}");
    assert!(result == expected, "{what}");
}

fn error(input: impl AsRef<[u8]>) -> String {
    report(input.as_ref(), "").unwrap_err().to_string()
}

fn each_line(text: &str, change: impl Fn(&str) -> String) -> String {
    text.lines().map(|line| change(line) + "\n").collect()
}

fn wrapped_at_spaces(width: usize, line_end: &str) -> String {
    each_line(&recording(), |mut line| {
        let mut text = String::new();
        while line.len() > width {
            let space = line.as_bytes()[..=width].iter().rposition(|b| *b == b' ');
            let Some(space) = space else { break };
            text.extend([&line[..space], line_end]);
            line = &line[space + 1..];
        }
        text + line
    })
}

fn wrapped_anywhere(text: &str, width: usize, line_end: &str) -> String {
    each_line(text, |line| {
        let characters: Vec<_> = line.chars().collect();
        let pieces: Vec<String> = characters.chunks(width).map(String::from_iter).collect();
        pieces.join(line_end)
    })
}

fn quoted_printable(text: &str) -> String {
    each_line(text, |line| {
        let (mut encoded, mut column) = (String::new(), 0);
        for byte in line.bytes() {
            let code = match byte {
                b'=' | 0x80.. => format!("={byte:02X}"),
                _ => char::from(byte).to_string(),
            };
            if column + code.len() > 75 {
                encoded += "=\r\n";
                column = 0;
            }
            column += code.len();
            encoded += &code;
        }
        encoded + "\r"
    })
}

#[test]
fn a_byte_order_mark_keeps_the_page_size() {
    let result = report(BOM_64K.as_bytes(), "").unwrap();
    assert!(result
        .html
        .contains("<td>dd (812)<td>8:16<td>4.0 MiB<td>2<td>48 ms"));
    assert!(result.caveats.is_empty() && !result.html.contains(ASSUMED));
}

#[test]
fn perf_script_is_read_and_its_page_size_is_said_to_be_assumed() {
    let result = report(PERF.as_bytes(), "").unwrap();
    assert!(result
        .html
        .contains("<td>dd (812)<td>8:16<td>128.0 KiB<td>1<td>24 ms"));
    assert!(result.html.contains(ASSUMED) && result.caveats[0].contains(ASSUMED));

    let with_stack = format!(
        "# cmdline : perf record -g\n{PERF}\tffffffff813a balance_dirty_pages+0x5 ([kernel])\n\n"
    );
    assert_eq!(report(with_stack.as_bytes(), "").unwrap(), result);
}

#[test]
fn a_given_page_size_counts_unless_the_recording_says_otherwise() {
    let sized = |text: &str, size| {
        report_with(
            text.as_bytes(),
            "",
            Options {
                page_size: Some(size),
            },
        )
    };
    let page = sized(PERF, 65536).unwrap().html;
    assert!(page.contains("<td>8:16<td>2.0 MiB") && !page.contains(ASSUMED));
    let refusal = |text, size| sized(text, size).unwrap_err().to_string();
    assert!(refusal(BOM_64K, 4096).contains("65536 bytes, not 4096; leave out --page-size"));
    assert!(refusal(PERF, 64).contains("no machine has pages of 64 bytes"));

    let damaged = report(BOM_64K.replace("65536", "0").as_bytes(), "").unwrap();
    assert!(damaged.caveats[0].contains("line 1 has no valid number after page_size="));
    assert!(damaged.caveats[1].contains(ASSUMED));
}

#[test]
fn events_out_of_order_span_from_the_earliest_to_the_latest() {
    let result = report(&include_bytes!("fixtures/out-of-order.txt")[..], "").unwrap();
    assert!(result.html.contains("4 events in 488.0 s"));
    assert!(result.caveats[0].starts_with("Time goes back at line 3."));
}

#[test]
fn joined_recordings_add_up_unless_their_pages_differ() {
    let twice = report(recording().repeat(2).as_bytes(), "").unwrap();
    assert_eq!((twice.events, twice.lost), (16, 10));
    assert!(error(recording() + BOM_64K).contains("report on each recording by itself"));
}

#[test]
fn line_ends_spaces_and_prefixes_change_nothing() {
    let text = recording();
    for (from, to) in [
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("\n", "\r\r\n"),
        ("\n", "  \n\n"),
        (" ", "\u{a0}"),
        ("    ", "\t"),
        (
            "balance_dirty_pages",
            "\u{1b}[01;31m\u{1b}[Kbalance_dirty_pages\u{1b}[m\u{1b}[K",
        ),
    ] {
        assert_same(text.replace(from, to), to);
    }
    for prefix in [
        "> ",
        ">> ",
        "> > ",
        "    ",
        "+",
        "Dec 24 04:24:00 db1 sh[7]: ",
    ] {
        assert_same(each_line(&text, |line| format!("{prefix}{line}")), prefix);
    }
    assert_same(text.trim_end(), "no last newline");
    assert_same(
        text.replace("CPU:", &("\0".repeat(9000) + "CPU:")),
        "a hole",
    );
}

#[test]
fn utf_16_is_read_in_either_order() {
    let text = format!("\u{feff}{}", recording().replace('\n', "\r\n"));
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        assert_same(Vec::from_iter(text.encode_utf16().flat_map(order)), "16");
    }
}

/// Only letters beyond ASCII are lost there.
#[test]
fn utf_32_and_unmarked_utf_16_keep_every_event() {
    let text = recording();
    for bytes in [
        Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes)),
        Vec::from_iter(text.encode_utf16().flat_map(u16::to_be_bytes)),
        Vec::from_iter(
            format!("\u{feff}{text}")
                .chars()
                .map(u32::from)
                .flat_map(u32::to_le_bytes),
        ),
    ] {
        let result = report(&bytes[..], "").unwrap();
        assert_eq!((result.events, result.lost, result.malformed), (8, 5, 0));
    }
}

#[test]
fn a_pipe_may_deliver_the_first_bytes_apart() {
    let bytes = Vec::from_iter(BOM_64K.encode_utf16().flat_map(u16::to_le_bytes));
    let result = report(bytes[..1].chain(&bytes[1..]), "").unwrap();
    assert_eq!(result, report(BOM_64K.as_bytes(), "").unwrap());
}

#[test]
fn wrapped_lines_are_joined_at_any_width() {
    for width in (60..140).chain(225..280) {
        let what = width.to_string();
        assert_same(wrapped_at_spaces(width, "\n"), &what);
        assert_same(wrapped_anywhere(&recording(), width, "\n"), &what);
    }
    let flowed = wrapped_at_spaces(70, " \n");
    assert_same(each_line(&flowed, |line| format!("> {line}")), "quoted");
}

#[test]
fn a_mail_is_read_once_and_its_prose_is_no_part_of_the_trace() {
    let part = |kind: &str| {
        format!(
            "--b\nContent-Type: text/{kind}; charset=utf-8\n\
             Content-Transfer-Encoding: quoted-printable\n\n{}",
            quoted_printable(&format!("Hello,\n\n{}\nThanks\n", recording()))
        )
    };
    let header =
        "Subject: balance_dirty_pages: slow?\nContent-Type: multipart/alternative; boundary=b";
    assert_same(
        format!("{header}\n\n{}{}--b--\n", part("plain"), part("html")),
        "mail",
    );

    let expected = report(PERF.as_bytes(), "").unwrap();
    for prose in [
        "Thanks",
        "2 more like it follow",
        "\n2",
        "I had cgroup_ino=5 before",
    ] {
        let result = report(format!("{PERF}{prose}\n").as_bytes(), "").unwrap();
        assert!(result == expected, "{prose}");
    }
}

#[test]
fn a_name_does_not_pass_for_quoted_printable() {
    let result = report(PERF.replace("dd ", "limit=3D ").as_bytes(), "").unwrap();
    assert!(result
        .html
        .contains("<td>limit=3D (812)<td>8:16<td>128.0 KiB"));
}

#[test]
fn a_cut_line_does_not_swallow_the_next() {
    let text = format!("{}\n{PERF}", &PERF[..150]);
    let result = report(text.as_bytes(), "").unwrap();
    assert_eq!((result.events, result.malformed), (1, 1));
}

#[test]
fn packed_and_binary_files_get_the_command_that_opens_them() {
    let mut tar = b"wbpace.trace".to_vec();
    tar.resize(257, 0);
    tar.extend(b"ustar  ");
    tar.resize(512, 0);
    for (start, command) in [
        (&b"\x1f\x8b\x08\x08"[..], "gzip -dc"),
        (b"\xfd7zXZ\0\0", "xz -dc"),
        (b"\x28\xb5\x2f\xfd\x24", "zstd -dc"),
        (b"BZh91AY&SY", "bzip2 -dc"),
        (b"PK\x03\x04\x0a\0", "unzip -p"),
        (b"PERFILE2h\0", "perf script -i"),
        (b"\x17\x08Dtracing7\0", "trace-cmd report -i"),
        (&tar, "tar -xOf"),
    ] {
        let message = error([start, recording().as_bytes()].concat());
        assert!(message.contains(command), "{message}");
    }
}

#[test]
fn other_input_is_refused_with_what_it_is() {
    let page = report(PERF.as_bytes(), "").unwrap().html;
    let counter = PERF.replace("12.000345", "12000345");
    for (input, words) in [
        (&b""[..], "empty"),
        (b"\x7fELF\x02\x01\x01\0\0\x03\xb7", "binary data"),
        (b"# tracer: nop\n#\n", "were they enabled?"),
        (b"{\\rtf1\\ansi", "save it as plain text"),
        (
            b"Content-Transfer-Encoding: base64\n\nIyB3YnBhY2U=\n",
            "save the attachment",
        ),
        (page.as_bytes(), "an HTML page"),
        (counter.as_bytes(), "line 1 has no time in seconds"),
    ] {
        assert!(error(input).contains(words), "{}", error(input));
    }
}
