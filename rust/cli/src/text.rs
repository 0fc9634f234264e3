// SPDX-License-Identifier: GPL-2.0
//! Output for terminals. Names come from users and devices, so they pass through [`clean`].

use std::io::{self, ErrorKind, Write};

use anyhow::{Context, Result};
use unicode_width::UnicodeWidthStr;

/// Spells out the characters that would move the cursor, start an escape sequence or turn the
/// direction of the line.
pub fn clean(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            out.extend(c.escape_default());
        } else {
            out.push(c);
        }
    }
    out
}

/// Writes to standard output. A reader that has gone, such as `head`, is no error.
pub fn print(text: &str) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush())
    {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        other => other.context("cannot write to standard output"),
    }
}

/// Prints one line.
pub fn say(line: &str) -> Result<()> {
    print(&(clean(line) + "\n"))
}

/// Prints a value as JSON.
pub fn print_json(value: &impl serde::Serialize) -> Result<()> {
    print(&(serde_json::to_string_pretty(value)? + "\n"))
}

/// Prints a message, or an error with its causes, on standard error.
pub fn warn(message: &dyn std::fmt::Display) {
    // There is nowhere left to report a failure of this write.
    let _ = writeln!(io::stderr(), "wbpace: {}", clean(&format!("{message:#}")));
}

/// How a column of a [`table`] is aligned.
#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Right,
}

/// Lays out rows under their headings.
pub fn table<const N: usize>(
    columns: [(&str, Align); N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let mut lines = vec![columns.map(|(heading, _)| heading.to_owned())];
    lines.extend(rows.into_iter().map(|row| row.map(|cell| clean(&cell))));
    let widths: [usize; N] =
        std::array::from_fn(|i| lines.iter().map(|line| line[i].width()).max().unwrap_or(0));
    let mut out = String::new();
    for line in &lines {
        let cells = line.iter().enumerate().map(|(i, cell)| {
            let padding = " ".repeat(widths[i] - cell.width());
            match columns[i].1 {
                Align::Left => format!("{cell}{padding}"),
                Align::Right => format!("{padding}{cell}"),
            }
        });
        out += cells.collect::<Vec<_>>().join("  ").trim_end();
        out.push('\n');
    }
    out
}

/// Shows a value that may be unknown.
pub fn or_dash(value: Option<impl ToString>) -> String {
    value.map_or_else(|| "-".to_owned(), |value| value.to_string())
}

/// The candidate that differs from `wanted` by no more than letter case and a slip of the finger.
pub fn nearest(wanted: &str, candidates: impl IntoIterator<Item = String>) -> Option<String> {
    let wanted = wanted.to_lowercase();
    let slips = (wanted.chars().count() / 4).min(2);
    let distance = |name: &str| strsim::osa_distance(&wanted, &name.to_lowercase());
    let close = candidates
        .into_iter()
        .filter(|name| name.len().abs_diff(wanted.len()) <= 4 * slips)
        .map(|name| (distance(&name), name))
        .filter(|(distance, _)| *distance <= slips);
    close.min().map(|(_, name)| name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escape_sequences_become_text() {
        assert_eq!(clean("a\x1b[2J\nü\u{202e}"), "a\\u{1b}[2J\\nü\\u{202e}");
    }

    #[test]
    fn wide_characters_keep_columns_straight() {
        let rows = [["写真", "1"], ["a", "100"]].map(|row| row.map(String::from));
        let text = table([("N", Align::Left), ("V", Align::Right)], rows);
        assert_eq!(text, "N       V\n写真    1\na     100\n");
    }
}
