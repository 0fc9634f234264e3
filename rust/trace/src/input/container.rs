// SPDX-License-Identifier: GPL-2.0
//! Tells from its first bytes that a file is not the text of a trace, and how to get that out of it.

/// The offset and the bytes of a signature, what it marks, and the command that prints the text.
const PACKED: [(usize, &[u8], &str, &str); 12] = [
    (0, b"\x1f\x8b", "compressed with gzip", "gzip -dc FILE"),
    (0, b"\xfd7zXZ\0", "compressed with xz", "xz -dc FILE"),
    (
        0,
        b"\x28\xb5\x2f\xfd",
        "compressed with zstd",
        "zstd -dc FILE",
    ),
    (4, b"1AY&SY", "compressed with bzip2", "bzip2 -dc FILE"),
    (
        0,
        b"\x04\x22\x4d\x18",
        "compressed with lz4",
        "lz4 -dc FILE",
    ),
    (0, b"PK\x03\x04", "a zip archive", "unzip -p FILE MEMBER"),
    (
        0,
        b"7z\xbc\xaf\x27\x1c",
        "a 7z archive",
        "7z x -so FILE MEMBER",
    ),
    (257, b"ustar", "a tar archive", "tar -xOf FILE MEMBER"),
    (0, b"PERFILE2", "perf's binary data", "perf script -i FILE"),
    (0, b"2ELIFREP", "perf's binary data", "perf script -i FILE"),
    (
        0,
        b"\x17\x08Dtracing",
        "trace-cmd's binary data",
        "trace-cmd report -i FILE",
    ),
    (0, b"%PDF-", "a PDF document", "pdftotext -layout FILE -"),
];

/// For a file that must not be read as text. Parts of a tar archive could be, but not its first line.
pub fn refusal(start: &[u8]) -> Option<String> {
    if start.starts_with(b"{\\rtf") {
        return Some("not a recording, but rich text (RTF); save it as plain text".to_owned());
    }
    let (_, _, kind, command) = PACKED.iter().find(|(offset, signature, ..)| {
        start
            .get(*offset..)
            .is_some_and(|rest| rest.starts_with(signature))
    })?;
    Some(format!(
        "not a recording as it stands, but {kind}; use: {command} | wbpace report -"
    ))
}

/// What a file is in which no line of a trace is found. `text` is its decoded start.
pub fn describe(start: &[u8], text: &[u8]) -> &'static str {
    let text = String::from_utf8_lossy(text);
    let first = text.trim_start_matches('\u{feff}').trim_start();
    let begins = |tag: &str| {
        first
            .get(..tag.len())
            .is_some_and(|word| word.eq_ignore_ascii_case(tag))
    };
    let odd = |c: &char| *c == '\u{fffd}' || (c.is_control() && !c.is_whitespace());
    if first.is_empty() && !start.contains(&0) {
        "the input is empty"
    } else if first.is_empty() || first.chars().filter(odd).count() > first.len() / 20 {
        "it is binary data of an unknown kind"
    } else if begins("<!doctype html") || begins("<html") {
        "it is an HTML page; give the trace itself"
    } else if begins("# tracer: ") || begins("cpus=") {
        "the trace has no balance_dirty_pages or bdi_dirty_ratelimit events, so it cannot tell \
         whether anybody was throttled; were they enabled?"
    } else {
        "the text has no balance_dirty_pages or bdi_dirty_ratelimit events"
    }
}
