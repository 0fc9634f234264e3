// SPDX-License-Identifier: GPL-2.0
//! Turns UTF-16 into UTF-8 and a lone CR into LF, and drops the zeros that a crash leaves in a file.

use std::mem;

type Unit = fn([u8; 2]) -> u16;

pub struct Decoder {
    /// The byte order, for UTF-16. UTF-32 passes for that with zeros in between.
    unit: Option<Unit>,
    /// The first half of a surrogate pair that ended the last chunk.
    held: Option<u16>,
    /// Whether the file's line end is CR alone. Elsewhere a CR can be part of a task's name.
    ends_with_cr: bool,
}

impl Decoder {
    pub fn for_start(start: &[u8]) -> Self {
        let unit: Option<Unit> = match start {
            [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(u16::from_le_bytes),
            [0xfe, 0xff, ..] | [0, 0, 0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => {
                Some(u16::from_be_bytes)
            }
            _ => None,
        };
        Self {
            unit,
            held: None,
            ends_with_cr: !start.contains(&b'\n'),
        }
    }

    /// All chunks but the last must be of even length.
    pub fn decode(&mut self, chunk: &[u8]) -> Vec<u8> {
        let mut text = match self.unit {
            Some(unit) => self.decode_utf16(chunk, unit),
            None => chunk.to_vec(),
        };
        if memchr::memchr(0, &text).is_some() {
            text.retain(|byte| *byte != 0);
        }
        if self.ends_with_cr {
            let ends = text.iter_mut().filter(|byte| **byte == b'\r');
            ends.for_each(|byte| *byte = b'\n');
        }
        text
    }

    fn decode_utf16(&mut self, chunk: &[u8], unit: Unit) -> Vec<u8> {
        let mut units = Vec::from_iter(mem::take(&mut self.held));
        units.extend(chunk.chunks_exact(2).map(|pair| unit([pair[0], pair[1]])));
        if matches!(units.last(), Some(0xd800..=0xdbff)) {
            self.held = units.pop();
        }
        String::from_utf16_lossy(&units).into_bytes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_character_can_span_two_chunks() {
        let bytes = Vec::from_iter("ab\u{1f4be}\n".encode_utf16().flat_map(u16::to_le_bytes));
        let mut decoder = Decoder::for_start(&bytes);
        let text = [decoder.decode(&bytes[..6]), decoder.decode(&bytes[6..])].concat();
        assert_eq!(text, "ab\u{1f4be}\n".as_bytes());
    }
}
