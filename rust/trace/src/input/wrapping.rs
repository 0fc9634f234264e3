// SPDX-License-Identifier: GPL-2.0
//! Joins lines that were wrapped. An event takes some 250 columns, so hardly any survives a mail whole.
//!
//! A mail program breaks a line at a space. A terminal breaks it at its last column, even in a word.

use crate::event::Line;
use crate::lines::LONGEST;
use crate::parse::{has_time, parse, BALANCE, NOTE, RATELIMIT, SYSTEM};

#[derive(Default)]
pub struct Unwrapper {
    /// The line that the next piece may continue, and the number of its first piece.
    line: String,
    number: u64,
    /// In characters: the last piece, and the widest piece of a trace so far.
    width: usize,
    widest: usize,
}

impl Unwrapper {
    /// Calls `each` for the line before `piece`, unless `piece` continues that.
    pub fn add(&mut self, number: u64, piece: &str, each: impl FnMut(u64, &str)) {
        if piece.trim().is_empty() {
            // No word goes on beyond an empty line.
            self.width = 0;
            return;
        }
        let begins = begins_line(piece);
        match (!begins).then(|| self.joint(piece)).flatten() {
            Some(joint) => self.line.extend([joint, piece]),
            None => {
                self.finish(each);
                self.line.push_str(piece);
                self.number = number;
            }
        }
        self.width = piece.chars().count();
        if begins || self.number != number {
            self.widest = self.widest.max(self.width);
        }
    }

    pub fn finish(&mut self, mut each: impl FnMut(u64, &str)) {
        if !self.line.is_empty() {
            each(self.number, &self.line);
            self.line.clear();
        }
    }

    /// What stood between the line and `piece`, if that is its next part.
    fn joint(&self, piece: &str) -> Option<&'static str> {
        let line = &self.line;
        let repeats = |mark| piece.contains(mark) && names_event(line);
        if line.len() > LONGEST || !begins_line(line) || repeats(BALANCE) || repeats(RATELIMIT) {
            return None;
        }
        let before = line.rsplit(' ').next()?;
        let (after, rest) = piece.split_once(' ').unwrap_or((piece, ""));
        let only_fields = rest.split_whitespace().all(|word| word.contains('='));
        let joint = match self.width == self.widest && !are_two_words(before, after) {
            true => "",
            false => " ",
        };
        // What is whole already goes on only with a further field, or with the rest of its last word.
        let goes_on = match parse(line) {
            Err(_) | Ok(Line::Other) => true,
            Ok(Line::Lost(_) | Line::RulesFollow) => false,
            Ok(Line::DeviceName { .. } | Line::CgroupName { .. }) => {
                joint.is_empty() && rest.is_empty()
            }
            Ok(_) => joint.is_empty() && only_fields || piece.contains('='),
        };
        let is_prose = !only_fields && names_event(line) && line.contains(" cgroup_ino=");
        (goes_on && !is_prose).then_some(joint)
    }
}

fn names_event(line: &str) -> bool {
    line.contains(BALANCE) || line.contains(RATELIMIT)
}

fn begins_line(text: &str) -> bool {
    has_time(text)
        || text.trim_start().starts_with("CPU:")
        || text.starts_with("# ")
        || text.contains(NOTE)
}

/// Whether a line that was broken between `before` and `after` had a space there.
fn are_two_words(before: &str, after: &str) -> bool {
    let Some(next) = after.chars().next() else {
        return false;
    };
    match before.split_once('=') {
        Some((key, value)) => {
            let is_number = key != "bdi" && value.ends_with(|c: char| c.is_ascii_digit());
            after.contains('=') || (is_number && !next.is_ascii_digit() && next != '.')
        }
        None if before == "bdi" => next.is_ascii_alphanumeric(),
        None if before.ends_with(':') => before != SYSTEM && next.is_ascii_alphabetic(),
        None => next == '/' && before.parse::<u64>().is_ok(),
    }
}
