// SPDX-License-Identifier: GPL-2.0
//! Gets back the lines that a tracer printed, from a file that editors and mail programs have handled.
//!
//! ```text
//! bytes -> container -> UTF-8 -> lines -> mail -> wrapping -> lines as they were printed
//! ```
//!
//! Each stage streams, in bounded memory.

mod container;
mod mail;
mod wrapping;

use std::io::Read;

use anyhow::{bail, Context, Result};
use encoding_rs_io::DecodeReaderBytes;

use self::mail::Mail;
use self::wrapping::Unwrapper;
use crate::lines::Lines;

/// The first chunk decides what kind of file it is.
const CHUNK: u64 = 1 << 16;

/// Calls `each` with every line that may be a trace's, and with the number of the line of the file on
/// which it begins. Returns what the file is, in case that none of them turns out to be one.
///
/// Fails as soon as `each` does, and on a file that another program has to unpack first.
pub fn read(
    mut input: impl Read,
    mut each: impl FnMut(u64, &str) -> Result<()>,
) -> Result<&'static str> {
    let mut start = Vec::new();
    next_chunk(&mut input, &mut start)?;
    if let Some(refusal) = container::refusal(&start) {
        bail!(refusal);
    }
    let (mut input, mut chunk) = (DecodeReaderBytes::new(start.chain(input)), Vec::new());
    next_chunk(&mut input, &mut chunk)?;
    // Elsewhere a CR can be part of a task's name.
    let line_end = if chunk.contains(&b'\n') { b'\n' } else { b'\r' };
    let mut text = tidied(&chunk, line_end);
    let description = container::describe(&start, &text);

    let (mut lines, mut mail) = (Lines::default(), Mail::for_start(&text));
    let (mut unwrapper, mut outcome) = (Unwrapper::default(), Ok(()));
    while !chunk.is_empty() {
        next_chunk(&mut input, &mut chunk)?;
        let mut deliver = |number, line: &str| {
            if outcome.is_ok() {
                outcome = each(number, line);
            }
        };
        if chunk.is_empty() {
            // The second ends a last line that quoted-printable continues.
            text.extend(b"\n\n");
        }
        lines.feed(&text, |line| {
            mail.add(line, |number, line| {
                unwrapper.add(number, line, &mut deliver);
            });
        });
        if chunk.is_empty() {
            unwrapper.finish(&mut deliver);
        }
        outcome?;
        (text, outcome) = (tidied(&chunk, line_end), Ok(()));
    }
    Ok(mail.description().unwrap_or(description))
}

/// With LF for each line end, and without the zeros that a crash leaves in a file.
fn tidied(chunk: &[u8], line_end: u8) -> Vec<u8> {
    let bytes = chunk.iter().filter(|byte| **byte != 0);
    bytes
        .map(|&byte| if byte == line_end { b'\n' } else { byte })
        .collect()
}

/// Only the last chunk is short, however little a pipe delivers at a time.
fn next_chunk(input: &mut impl Read, chunk: &mut Vec<u8>) -> Result<()> {
    chunk.clear();
    let read = input.take(CHUNK).read_to_end(chunk);
    read.map(drop).context("cannot read the trace")
}
