// SPDX-License-Identifier: GPL-2.0
//! Tells from its first bytes that a file is not the text of a trace, and how to get that out of it.

/// The extension by which `infer` knows a kind of file, what that is, and the command that prints the text.
const PACKED: [(&str, &str, &str); 9] = [
    ("gz", "compressed with gzip", "gzip -dc FILE"),
    ("xz", "compressed with xz", "xz -dc FILE"),
    ("zst", "compressed with zstd", "zstd -dc FILE"),
    ("bz2", "compressed with bzip2", "bzip2 -dc FILE"),
    ("lz4", "compressed with lz4", "lz4 -dc FILE"),
    ("zip", "a zip archive", "unzip -p FILE MEMBER"),
    ("7z", "a 7z archive", "7z x -so FILE MEMBER"),
    ("tar", "a tar archive", "tar -xOf FILE MEMBER"),
    ("pdf", "a PDF document", "pdftotext -layout FILE -"),
];

/// The same for the tracers' own files, by their first bytes.
const TRACERS: [(&str, &str, &str); 3] = [
    ("PERFILE2", "perf's binary data", "perf script -i FILE"),
    ("2ELIFREP", "perf's binary data", "perf script -i FILE"),
    (
        "\x17\x08Dtracing",
        "trace-cmd's binary data",
        "trace-cmd report -i FILE",
    ),
];

/// For a file that must not be read as text. Parts of a tar archive could be, but not its first line.
pub fn refusal(start: &[u8]) -> Option<String> {
    if infer::is(start, "rtf") {
        return Some("not a recording, but rich text (RTF); save it as plain text".to_owned());
    }
    let packed = PACKED
        .iter()
        .find(|(extension, ..)| infer::is(start, extension));
    let (_, kind, command) = packed.or(TRACERS
        .iter()
        .find(|(mark, ..)| start.starts_with(mark.as_bytes())))?;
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
