// SPDX-License-Identifier: GPL-2.0
//! A settings file's bytes as text, however an editor has saved it.

use anyhow::{bail, Result};

/// Takes UTF-8, or UTF-16 that has a byte-order mark, with any kind of line end.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let (text, encoding, is_damaged) = encoding_rs::UTF_8.decode(bytes);
    if let Some(offset) = text.find('\u{fffd}').filter(|_| is_damaged) {
        let line = Lines::of(text.as_bytes()).at(offset);
        bail!(
            "line {line}: the text is not {}; save the file as UTF-8",
            encoding.name()
        );
    }
    if let Some(offset) = text.find('\0') {
        bail!(
            "line {}: the text has a NUL byte; save the file as UTF-8",
            Lines::of(text.as_bytes()).at(offset)
        );
    }
    Ok(text
        .trim_start_matches('\u{feff}')
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}

/// The offsets of a text's line ends.
pub struct Lines(Vec<usize>);

impl Lines {
    pub fn of(text: &[u8]) -> Self {
        Self((0..text.len()).filter(|&i| text[i] == b'\n').collect())
    }

    pub fn at(&self, offset: usize) -> usize {
        self.0.partition_point(|&end| end < offset) + 1
    }
}
