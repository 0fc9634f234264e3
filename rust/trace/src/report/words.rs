// SPDX-License-Identifier: GPL-2.0
//! Text and numbers as they appear on the page.

use std::cmp::Reverse;
use std::time::Duration;

use unit_prefix::NumberPrefix;

/// A smaller part is not worth a sentence.
const LEAST_PERCENT: f64 = 5.0;

const LONGEST_NAME: usize = 400;

/// As much of a name as a report keeps, with a sign if that is not all.
pub fn kept(name: &str) -> String {
    if name.len() <= LONGEST_NAME {
        return name.to_owned();
    }
    let end = (0..=LONGEST_NAME).rfind(|end| name.is_char_boundary(*end));
    format!("{}\u{2026}", &name[..end.unwrap_or(0)])
}

/// Makes any text safe between HTML tags.
pub fn escape(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => safe.push_str("&amp;"),
            '<' => safe.push_str("&lt;"),
            '>' => safe.push_str("&gt;"),
            // The two ranges would change the direction of the text that follows.
            '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => safe.push('\u{fffd}'),
            _ if character.is_control() => safe.push('\u{fffd}'),
            _ => safe.push(character),
        }
    }
    safe
}

/// Makes any text one word of a command that the reader may paste into a shell.
pub fn shell_word(text: &str) -> String {
    if text
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || "/._-@:".contains(c))
    {
        text.to_owned()
    } else {
        format!("'{}'", text.replace('\'', "'\\''"))
    }
}

/// The parts that are worth a sentence, each with its percentage of all weights, the largest first.
pub fn notable<T>(parts: impl Iterator<Item = (T, u64)>) -> Vec<(f64, T)> {
    let mut parts: Vec<_> = parts.collect();
    parts.sort_by_key(|(_, weight)| Reverse(*weight));
    let total: f64 = parts.iter().map(|(_, weight)| *weight as f64).sum();
    parts
        .into_iter()
        .map(|(part, weight)| (100.0 * weight as f64 / total, part))
        .filter(|(percent, _)| *percent >= LEAST_PERCENT)
        .collect()
}

pub fn bytes(amount: f64) -> String {
    match NumberPrefix::binary(amount) {
        NumberPrefix::Standalone(amount) => format!("{amount:.0} B"),
        NumberPrefix::Prefixed(prefix, amount) => format!("{amount:.1} {prefix}B"),
    }
}

/// As [`time`], and finer below 10 ms.
pub fn span(length: Duration) -> String {
    match length.as_millis() {
        0..10 => format!("{:.1} ms", length.as_secs_f64() * 1000.0),
        ms => time(ms.try_into().unwrap_or(u64::MAX)),
    }
}

pub fn time(ms: u64) -> String {
    match ms {
        0..1000 => format!("{ms} ms"),
        _ => format!("{:.1} s", ms as f64 / 1000.0),
    }
}

/// As `1 pause` and `2 pauses`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
