// SPDX-License-Identifier: GPL-2.0

use super::*;

const MIB: u64 = 1 << 20;

/// A story that is given a reading every 250 ms.
struct Play {
    story: Story,
    now: Instant,
    device: Reading,
    said: Vec<&'static str>,
}

impl Play {
    fn new() -> Self {
        let device = Reading {
            is_mounted: true,
            ..Reading::default()
        };
        Self {
            story: Story::new(device),
            now: Instant::now(),
            device,
            said: Vec::new(),
        }
    }

    fn note(&mut self, step: Step) {
        self.said.push(match step {
            Step::Wait => return,
            Step::Show(Message::Writing { .. }) => "writing",
            Step::Show(Message::Written) => "written",
            Step::Show(Message::Failed(_)) => "failed",
            Step::Show(Message::Gone(_)) => "gone",
            Step::Withdraw => "withdraw",
            Step::Sync => "sync",
        });
        self.said.dedup_by(|a, b| a == b && *a == "writing");
    }

    fn tick(&mut self, outcome: Option<Result<()>>) {
        self.now += Duration::from_millis(250);
        let step = self.story.next(self.now, self.device, outcome);
        self.note(step);
    }

    /// For so many ticks, a program dirties `bytes` in each and leaves `backlog`.
    fn write(&mut self, ticks: u32, bytes: u64, backlog: u64) {
        for _ in 0..ticks {
            self.device.dirtied += bytes;
            self.device.changes += u64::from(bytes > 0);
            (self.device.backlog, self.device.is_dirty) = (backlog, backlog > 0);
            self.tick(None);
        }
    }

    fn copy_and_rest() -> Self {
        let mut play = Self::new();
        play.write(20, 4 * MIB, 10 * MIB);
        play.write(8, 0, 0);
        play
    }

    fn unplug(&mut self) {
        let step = self.story.end();
        self.note(step);
    }
}

#[test]
fn everything_is_written_only_after_the_sync() {
    let mut play = Play::copy_and_rest();
    play.write(400, 0, 0);
    assert_eq!(play.said, ["writing", "sync"]);
    play.tick(Some(Ok(())));
    play.unplug();
    assert_eq!(play.said, ["writing", "sync", "written", "withdraw"]);
}

#[test]
fn a_change_during_the_sync_needs_another() {
    let mut play = Play::copy_and_rest();
    play.write(1, 100, 4096);
    play.tick(Some(Ok(())));
    play.write(8, 0, 0);
    play.tick(Some(Ok(())));
    play.said.retain(|word| *word != "writing");
    assert_eq!(play.said, ["sync", "sync", "written"]);
}

#[test]
fn the_next_change_takes_the_word_back() {
    let mut play = Play::copy_and_rest();
    play.tick(Some(Ok(())));
    play.write(1, 100, 4096);
    assert_eq!(play.said, ["writing", "sync", "written", "withdraw"]);
}

#[test]
fn a_saved_document_and_a_log_get_no_word() {
    let mut play = Play::new();
    play.write(1, 8 * MIB, 8 * MIB);
    play.write(5, 0, 4 * MIB);
    play.write(20, 0, 0);
    for second in 0..600 {
        play.write(1, 300 << 10, (second % 30 + 1) * (300 << 10));
        play.write(3, 0, play.device.backlog);
    }
    assert_eq!(play.said, [""; 0]);
}

#[test]
fn a_burst_that_drains_for_long_is_shown() {
    let mut play = Play::new();
    play.write(1, 100 * MIB, 100 * MIB);
    play.write(100, 0, 50 * MIB);
    assert_eq!(play.said, ["writing"]);
}

#[test]
fn a_copy_beside_a_fast_log_ends_without_a_promise() {
    let mut play = Play::new();
    play.write(400, 100, 4096);
    play.write(20, 4 * MIB, 10 * MIB);
    play.write(400, 100, 4096);
    assert_eq!(play.said, ["writing", "withdraw"]);
}

#[test]
fn an_error_is_told_once_whatever_the_sync_says() {
    let mut play = Play::copy_and_rest();
    play.device.errors += 1;
    play.tick(Some(Ok(())));
    for _ in 0..500 {
        play.device.errors += 1;
        play.write(1, 4 * MIB, 0);
    }
    play.write(500, 0, 0);
    assert_eq!(play.said, ["writing", "sync", "failed"]);
}

#[test]
fn a_failed_sync_is_told() {
    let mut play = Play::copy_and_rest();
    play.tick(Some(Err(anyhow::anyhow!("No space left on device"))));
    assert_eq!(play.said, ["writing", "sync", "failed"]);
}

#[test]
fn pulling_is_told_only_with_data_left() {
    let mut play = Play::new();
    play.write(1, 4096, 4096);
    play.unplug();
    assert_eq!(play.said, ["gone"]);

    let mut play = Play::copy_and_rest();
    play.unplug();
    assert_eq!(play.said, ["writing", "sync", "gone"]);

    let mut play = Play::new();
    play.write(20, 4 * MIB, 10 * MIB);
    play.device.is_mounted = false;
    play.write(1, 0, 0);
    play.unplug();
    assert_eq!(play.said, ["writing", "withdraw", "withdraw"]);
}
