// SPDX-License-Identifier: GPL-2.0
//! Waiting for what the kernel announces by no event.

use std::thread::sleep;
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_millis(20);

/// Polls until `done`, and tells whether that came in time.
pub fn until(timeout: Duration, mut done: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    while !done() {
        if start.elapsed() >= timeout {
            return false;
        }
        sleep(POLL);
    }
    true
}
