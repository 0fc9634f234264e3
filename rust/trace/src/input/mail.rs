// SPDX-License-Identifier: GPL-2.0
//! Undoes what mail and pasting do to a line: quoted-printable, quote marks, odd spaces and colours.

use std::borrow::Cow;
use std::mem;

use memchr::memmem;
use quoted_printable::ParseMode;

use crate::lines::LONGEST;

/// A trace in quoted-printable has one of these, with or without the mail's header.
const ENCODED_FIELDS: [&str; 3] = ["limit=3D", "version=3D", "dirty=3D"];
const PLAIN_FIELD: &str = " dirtied_pause=";

#[derive(Default)]
pub struct Mail {
    is_quoted_printable: bool,
    /// A mail's HTML part repeats its text part.
    in_html: bool,
    has_html: bool,
    has_base64: bool,
    number: u64,
    /// The decoded start of a line that goes on, and the number of its first piece.
    unfinished: Option<(u64, Vec<u8>)>,
}

impl Mail {
    pub fn for_start(text: &[u8]) -> Self {
        let has = |field: &&str| memmem::find(text, field.as_bytes()).is_some();
        // A name can hold anything, so one field that is plainly not encoded settles it.
        let is_plain = memmem::find_iter(text, PLAIN_FIELD).any(|start| {
            let value = &text[start + PLAIN_FIELD.len()..];
            value.first().is_some_and(u8::is_ascii_digit) && !value.starts_with(b"3D")
        });
        Self {
            is_quoted_printable: ENCODED_FIELDS.iter().any(has) && !is_plain,
            ..Self::default()
        }
    }

    /// Takes each line of the file, and calls `each` with the number and the text of a finished one.
    pub fn add(&mut self, line: &str, mut each: impl FnMut(u64, &str)) {
        self.number += 1;
        let line = line.trim_end_matches('\r');
        self.follow_parts(line);
        if self.in_html {
            return;
        }
        if !self.is_quoted_printable {
            return each(self.number, unquoted(&plain(line)));
        }
        let (number, mut bytes) = mem::take(&mut self.unfinished).unwrap_or((self.number, vec![]));
        bytes.extend(quoted_printable::decode(line, ParseMode::Robust).unwrap_or_default());
        if line.ends_with('=') && bytes.len() < LONGEST {
            self.unfinished = Some((number, bytes));
        } else {
            let line = String::from_utf8_lossy(&bytes);
            each(number, unquoted(&plain(line.trim_end_matches('\r'))));
        }
    }

    /// What the mail holds that was not read.
    pub fn description(&self) -> Option<&'static str> {
        if self.has_base64 {
            Some("it is a mail with a part in base64; save the attachment, and give that")
        } else if self.has_html {
            Some("it is a mail in HTML; save it as plain text")
        } else {
            None
        }
    }

    fn follow_parts(&mut self, line: &str) {
        let is_header = |name: &str, value: &str| {
            line.split_once(':').is_some_and(|(key, rest)| {
                key.eq_ignore_ascii_case(name) && rest.to_ascii_lowercase().contains(value)
            })
        };
        if line.starts_with("--") {
            self.in_html = false;
        } else if is_header("content-type", "text/html") {
            (self.in_html, self.has_html) = (true, true);
        } else if is_header("content-transfer-encoding", "base64") {
            self.has_base64 = true;
        }
    }
}

/// With ordinary spaces, and without byte-order marks and a terminal's escape sequences.
fn plain(line: &str) -> Cow<'_, str> {
    if line.is_ascii() && memchr::memchr2(b'\t', 0x1b, line.as_bytes()).is_none() {
        return line.into();
    }
    let (mut text, mut characters) = (String::new(), line.chars());
    while let Some(character) = characters.next() {
        match character {
            '\t' | '\u{a0}' | '\u{202f}' => text.push(' '),
            '\u{feff}' | '\u{200b}' => {}
            '\u{1b}' => match after_colour(characters.as_str()) {
                Some(rest) => characters = rest.chars(),
                None => text.push(character),
            },
            _ => text.push(character),
        }
    }
    text.into()
}

fn after_colour(text: &str) -> Option<&str> {
    text.strip_prefix('[')?
        .trim_start_matches(|c: char| c.is_ascii_digit() || c == ';')
        .strip_prefix(['m', 'K'])
}

/// A task's name is padded on the left, so a `>` in the first column is not part of it.
fn unquoted(mut line: &str) -> &str {
    while let Some(rest) = line.strip_prefix('>') {
        line = rest.strip_prefix(' ').unwrap_or(rest);
    }
    line
}
