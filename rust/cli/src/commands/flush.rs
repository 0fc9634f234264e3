// SPDX-License-Identifier: GPL-2.0
//! `wbpace flush`.

use std::path::PathBuf;
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{bail, ensure, Context, Result};
use indicatif::{ProgressBar, ProgressStyle};

use crate::control::figures::{module_dir, time_to_write, Figures};
use crate::control::progress::Progress;
use crate::system::stack::unplugged_together;
use crate::system::sync::Job;
use crate::system::topology::{Device, Topology};
use crate::system::{target, Host};
use crate::text::{clean, say};
use crate::units::{Size, Time};
use crate::wait;

const REDRAW: Duration = Duration::from_millis(200);
/// A device that gets no new data for this long has no writer. It exceeds the longest pause.
const QUIET: Duration = Duration::from_millis(400);
/// Each pass can leave data in the layer below it, or meet the last of a writer.
const PASSES: usize = 3;

#[derive(clap::Args)]
pub struct Args {
    #[arg(help = target::HELP)]
    target: PathBuf,
    /// Give up after this time [default: never]
    #[arg(long, value_name = "TIME")]
    timeout: Option<Time>,
}

pub fn run(host: &Host, args: &Args) -> Result<()> {
    let topology = Topology::read(host)?;
    let named = target::resolve(&topology, &args.target)?;
    let name = named[0].name.clone();
    let flush = Flush::new(host, &topology, named, args.timeout)?;
    let result = flush.until_clean();
    flush.bar.finish_and_clear();
    let verified = result.with_context(|| format!("{name} is not safe to unplug"))?;

    let mut verdict = format!("{name}: everything is written");
    if flush.devices.iter().any(|device| !device.blocks.is_empty()) {
        verdict += "; it is safe to unplug";
        if !verified {
            verdict += " unless a program is still writing to it";
        }
    }
    say(&verdict)?;
    let disks = flush
        .devices
        .iter()
        .filter(|device| !device.blocks.is_empty());
    match disks
        .flat_map(Device::mount_points)
        .collect::<Vec<_>>()
        .join(", ")
    {
        points if points.is_empty() => Ok(()),
        points => say(&format!(
            "unmount {points} first, to leave the filesystem clean"
        )),
    }
}

/// The state of all devices that are being flushed.
#[derive(Clone, Copy, Default)]
struct Reading {
    backlog: u64,
    written: u64,
    /// In milliseconds, for the slowest device. Unknown while one has not been measured.
    time_left: Option<u64>,
}

struct Flush<'a> {
    host: &'a Host,
    devices: Vec<Device>,
    job: Job,
    start: Instant,
    timeout: Option<Time>,
    bar: ProgressBar,
}

impl<'a> Flush<'a> {
    fn new(
        host: &'a Host,
        topology: &Topology,
        named: Vec<Device>,
        timeout: Option<Time>,
    ) -> Result<Self> {
        let devices = unplugged_together(topology, named);
        let mut job = Job::whole(host, topology, &devices);
        let is_out_of_reach = |device: &&Device| has_hidden_filesystem(host, topology, device);
        for device in devices.iter().filter(is_out_of_reach) {
            job.add_every_journal(host, device);
        }
        let title = devices[0].title();
        ensure!(
            !(job.filesystem.is_empty() && job.block.is_empty()),
            "{title} has no medium, and no mount that can be reached from here"
        );
        let style = ProgressStyle::with_template("{prefix} [{wide_bar}] {percent:>3}%  {msg}")?;
        let bar = ProgressBar::no_length()
            .with_style(style.progress_chars("=> "))
            .with_prefix(clean(&devices[0].name));
        Ok(Self {
            host,
            devices,
            job,
            start: Instant::now(),
            timeout,
            bar,
        })
    }

    /// Returns whether there were counters to show that nobody writes any more.
    fn until_clean(&self) -> Result<bool> {
        for _ in 0..PASSES {
            let before = self.read();
            self.pass()?;
            let Some(after) = self.read() else {
                return Ok(false);
            };
            sleep(QUIET);
            let later = self.read().context("the device has gone")?;
            let counters = |reading: Reading| (reading.backlog, reading.written);
            // The counters are kept for each CPU, and can show a few pages that do not exist.
            let only_residue = before.map(counters) == Some(counters(after));
            if counters(later) == counters(after) && (after.backlog == 0 || only_residue) {
                return Ok(true);
            }
        }
        bail!("something keeps writing to it; `wbpace top` shows what")
    }

    /// Writes out everything once.
    fn pass(&self) -> Result<()> {
        let dirs = (self.devices.iter()).map(|device| module_dir(self.host, &device.bdi));
        let before: Vec<_> = dirs
            .filter_map(|dir| Some((Progress::read(&dir).ok()?, dir)))
            .collect();
        let (mut worker, mut outcome) = (self.job.start()?, None);
        while outcome.is_none() {
            let left = self.show();
            let has_ended = wait::until(REDRAW, || {
                outcome = worker.outcome();
                outcome.is_some()
            });
            let is_late = |&time: &Time| !has_ended && self.start.elapsed() >= time.into();
            if let Some(timeout) = self.timeout.filter(is_late) {
                worker.abandon();
                bail!("after {timeout}, {left}");
            }
        }
        outcome.transpose()?;
        for (progress, dir) in before.iter().filter(|(it, _)| !it.is_synced()) {
            // Only root can. For others, `status` goes on saying unsynced.
            let _ = progress.report_sync(dir);
        }
        Ok(())
    }

    /// Redraws the bar, and returns its words.
    fn show(&self) -> String {
        let message = match self.read() {
            None | Some(Reading { backlog: 0, .. }) => {
                "waiting for the device to finish".to_owned()
            }
            Some(Reading {
                backlog, time_left, ..
            }) => {
                let total = self.bar.length().unwrap_or(0).max(backlog);
                self.bar.set_length(total);
                self.bar.set_position(total - backlog);
                let time = time_left.map(|ms| format!(", about {}", Time(ms).in_whole_seconds()));
                format!("{} left{}", Size(backlog), time.unwrap_or_default())
            }
        };
        self.bar.set_message(message.clone());
        message
    }

    fn read(&self) -> Option<Reading> {
        let mut sum = Reading {
            time_left: Some(0),
            ..Reading::default()
        };
        for device in &self.devices {
            let Figures {
                backlog,
                written,
                bandwidth,
                ..
            } = (Figures::read(self.host, &device.bdi).ok())
                .or_else(|| Figures::of_stock(self.host, &device.bdi))?;
            sum.backlog += backlog;
            sum.written += written;
            sum.time_left = sum
                .time_left
                .zip(time_to_write(backlog, bandwidth))
                .map(|(ms, time)| ms.max(time.0));
        }
        Some(sum)
    }
}

/// Whether `device` has a writable filesystem that none of our mount points leads to.
fn has_hidden_filesystem(host: &Host, topology: &Topology, device: &Device) -> bool {
    topology.has_hidden_mount(device)
        || Progress::read(&module_dir(host, &device.bdi))
            .is_ok_and(|progress| progress.has_unlisted_filesystem(device))
}
