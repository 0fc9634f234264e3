// SPDX-License-Identifier: GPL-2.0
//! A settings file's bytes as text, however an editor has saved it.

use anyhow::{anyhow, bail, Context, Result};

/// Takes UTF-8, or UTF-16 that has a byte-order mark, with any kind of line end.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<_> = bytes
            .chunks_exact(2)
            .map(|pair| unit([pair[0], pair[1]]))
            .collect();
        let text = String::from_utf16(&units)
            .ok()
            .filter(|_| bytes.len() % 2 == 0);
        text.context("the text is damaged UTF-16; save the file as UTF-8")
    };
    let text = match bytes {
        [0xff, 0xfe, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes.to_vec()).map_err(|error| {
            let line = Lines::of(bytes).at(error.utf8_error().valid_up_to());
            anyhow!("line {line}: the text is not UTF-8; save the file as UTF-8")
        })?,
    };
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
