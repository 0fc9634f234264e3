// SPDX-License-Identifier: GPL-2.0
//! Cuts a stream of bytes into lines, in bounded memory.

/// Several times the longest line that the kernel prints for our events.
pub const LONGEST: usize = 4096;

/// Holds the unfinished line between chunks. A line's bytes beyond [`LONGEST`] are dropped.
#[derive(Default)]
pub struct Lines {
    partial: Vec<u8>,
}

impl Lines {
    /// Calls `each` for every line that `chunk` completes. Bytes that are not UTF-8 become U+FFFD.
    pub fn feed(&mut self, mut chunk: &[u8], mut each: impl FnMut(&str)) {
        while let Some(end) = memchr::memchr(b'\n', chunk) {
            self.keep(&chunk[..end]);
            each(&String::from_utf8_lossy(&self.partial));
            self.partial.clear();
            chunk = &chunk[end + 1..];
        }
        self.keep(chunk);
    }

    fn keep(&mut self, bytes: &[u8]) {
        let room = LONGEST - self.partial.len();
        self.partial.extend(&bytes[..bytes.len().min(room)]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn joins_chunks_and_bounds_a_line() {
        let (mut lines, mut seen) = (Lines::default(), Vec::new());
        for chunk in [
            &b"on"[..],
            b"e\nt\xffo\n",
            &[b'x'; 9000],
            b"x\n\nunfinished",
        ] {
            lines.feed(chunk, |line| seen.push(line.to_owned()));
        }
        assert_eq!(seen, ["one", "t\u{fffd}o", &"x".repeat(LONGEST), ""]);
    }
}
