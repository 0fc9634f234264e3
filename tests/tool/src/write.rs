// SPDX-License-Identifier: GPL-2.0
//! A buffered writer that starts quickly. Its progress is `write_bytes` in `/proc/PID/io`.

use std::fs::File;
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{anyhow, ensure, Context, Result};

use crate::method::{Method, Sink};

/// Writes until a limit or a signal ends it; prints KIB ELAPSED_US WORST_US SLEEPS REFUSALS
///
/// SLEEPS counts the writes that blocked, and REFUSALS those that got EAGAIN.
#[derive(clap::Args)]
#[command(args_override_self = true)]
pub struct Write {
    path: PathBuf,
    #[arg(long, value_enum, default_value = "write")]
    method: Method,
    #[arg(long, default_value = "1")]
    threads: NonZeroU64,
    /// KiB in each write
    #[arg(long, default_value = "64")]
    block: NonZeroU64,
    /// KiB that each thread has to itself; at their end it starts again
    #[arg(long, default_value = "1048576")]
    region: NonZeroU64,
    /// Leave out this many regions at the start of the file
    #[arg(long, default_value = "0")]
    skip: u64,
    /// KiB per second that each thread offers
    #[arg(long)]
    rate: Option<NonZeroU64>,
    /// Stop when each thread has written this many KiB
    #[arg(long)]
    total: Option<u64>,
    /// Stop after this time
    #[arg(long)]
    seconds: Option<u64>,
    /// Call fsync at the end
    #[arg(long)]
    fsync: bool,
}

#[derive(Default)]
struct Tally {
    bytes: u64,
    worst: Duration,
    sleeps: u64,
    refusals: u64,
}

impl Tally {
    fn add(&mut self, other: &Tally) {
        self.bytes += other.bytes;
        self.worst = self.worst.max(other.worst);
        self.sleeps += other.sleeps;
        self.refusals += other.refusals;
    }
}

impl Write {
    pub fn run(&self) -> Result<()> {
        ensure!(
            self.region.get() % self.block == 0,
            "the region is not a whole number of blocks"
        );
        let path = self.path.display();
        let file = File::options()
            .write(true)
            .create(true)
            .truncate(false)
            .open(&self.path)
            .with_context(|| format!("cannot open {path}"))?;
        let start = Instant::now();
        let tally = self
            .all_threads(&file, start)
            .with_context(|| format!("cannot write {path}"))?;
        if self.fsync {
            file.sync_all()
                .with_context(|| format!("cannot sync {path}"))?;
        }
        println!(
            "{} {} {} {} {}",
            tally.bytes / 1024,
            start.elapsed().as_micros(),
            tally.worst.as_micros(),
            tally.sleeps,
            tally.refusals
        );
        Ok(())
    }

    /// The main thread is the first writer, so that `/proc/PID/stack` shows where a lone one waits.
    fn all_threads(&self, file: &File, start: Instant) -> Result<Tally> {
        thread::scope(|scope| {
            let others: Vec<_> = (1..self.threads.get())
                .map(|index| scope.spawn(move || self.one_thread(file, index, start)))
                .collect();
            let mut tally = self.one_thread(file, 0, start)?;
            for other in others {
                tally.add(&other.join().map_err(|_| anyhow!("a writer panicked"))??);
            }
            Ok(tally)
        })
    }

    fn one_thread(&self, file: &File, index: u64, start: Instant) -> Result<Tally> {
        let (block, region) = (self.block.get() * 1024, self.region.get() * 1024);
        let base = (self.skip + index) * region;
        let sink = Sink::new(self.method, file, block.try_into()?)?;
        let mut tally = Tally::default();
        while !self.finished(tally.bytes, start) {
            if let Some(rate) = self.rate {
                let due = Duration::from_micros(tally.bytes / 1024 * 1_000_000 / rate);
                thread::sleep(due.saturating_sub(start.elapsed()));
            }
            let position = tally.bytes % region;
            sink.prepare(base + position, position == 0)?;
            let (switches, before) = (voluntary_switches()?, Instant::now());
            let written = sink.write(base + position, (block - position % block).try_into()?)?;
            tally.worst = tally.worst.max(before.elapsed());
            tally.sleeps += u64::from(voluntary_switches()? != switches);
            match written {
                Some(bytes) => tally.bytes += bytes as u64,
                None => {
                    tally.refusals += 1;
                    thread::sleep(Duration::from_millis(2));
                }
            }
        }
        Ok(tally)
    }

    fn finished(&self, bytes: u64, start: Instant) -> bool {
        self.total.is_some_and(|kib| bytes / 1024 >= kib)
            || self.seconds.is_some_and(|s| start.elapsed().as_secs() >= s)
    }
}

fn voluntary_switches() -> Result<i64> {
    use nix::sys::resource::{getrusage, UsageWho};
    Ok(getrusage(UsageWho::RUSAGE_THREAD)?.voluntary_context_switches())
}
