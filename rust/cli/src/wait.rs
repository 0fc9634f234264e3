// SPDX-License-Identifier: GPL-2.0
//! Waiting for the kernel, and for the user to stop us.

use std::io;
use std::sync::atomic::AtomicBool;
use std::sync::Arc;
use std::thread::sleep;
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::flag;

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

/// A flag that is set when the user or the system asks this process to end. Asking twice ends it
/// at once.
pub fn stop_request() -> io::Result<Arc<AtomicBool>> {
    let stop = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_default(signal, stop.clone())?;
    }
    for signal in [SIGHUP, SIGINT, SIGTERM] {
        flag::register(signal, stop.clone())?;
    }
    Ok(stop)
}
