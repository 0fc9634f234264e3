// SPDX-License-Identifier: GPL-2.0

//! When a removable device is written out.

use wbpace_policy::{Activity, Finish, Nanos, TICK};

const EXPIRY: Nanos = Nanos::from_millis(30_000);

/// A device whose flushers clean it within a tick, unless it `keeps` its pages.
#[derive(Default)]
struct Stick {
    finish: Finish,
    seen: Activity,
    now: Nanos,
    keeps: bool,
    wakes: u32,
}

impl Stick {
    fn write(&mut self) {
        self.seen.changes += 1;
        self.seen.is_dirty = true;
    }

    fn pass(&mut self, millis: u64) {
        for _ in 0..millis / TICK.millis() {
            self.now = self.now.plus(TICK);
            if self.finish.advance(self.now, self.seen, EXPIRY) {
                self.wakes += 1;
                self.seen.is_dirty = self.keeps;
            }
        }
    }
}

#[test]
fn six_documents_in_a_row_are_each_written_within_a_second() {
    let mut stick = Stick::default();
    for _ in 0..3 {
        for _ in 0..6 {
            stick.write();
            stick.pass(1000);
            assert!(!stick.seen.is_dirty && stick.finish.is_finished());
        }
        stick.pass(180_000);
    }
}

/// The stock kernel writes a log every 35 s or sooner, which is seventeen times.
#[test]
fn no_logger_gets_twice_the_stock_kernels_flushes() {
    for period in [200, 600, 1000, 2000, 5000, 10_000, 20_000, 30_000] {
        let mut stick = Stick::default();
        for _ in 0..600_000 / period {
            stick.write();
            stick.pass(period);
        }
        assert!(stick.wakes <= 34, "every {period} ms: {}", stick.wakes);
        stick.pass(2 * period + 1000);
        assert!(!stick.seen.is_dirty, "every {period} ms");
    }
}

#[test]
fn a_busy_device_is_left_to_its_work() {
    let mut stick = Stick::default();
    stick.write();
    stick.seen.is_busy = true;
    stick.pass(60_000);
    assert_eq!((stick.wakes, stick.finish.name(1)), (0, "writing"));
    stick.seen.is_busy = false;
    stick.pass(200);
    assert_eq!((stick.wakes, stick.finish.name(1)), (1, "flushing"));
}

#[test]
fn pages_that_a_filesystem_keeps_back_are_given_up() {
    let mut stick = Stick {
        keeps: true,
        ..Stick::default()
    };
    stick.write();
    stick.pass(60_000);
    assert_eq!((stick.wakes, stick.finish.name(1)), (4, "finished"));
    assert_eq!(stick.finish.name(2), "writing");
}
