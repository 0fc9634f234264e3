// SPDX-License-Identifier: GPL-2.0
//! Measures one run of a workload.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

use anyhow::{anyhow, Context, Result};

use super::workload::{ensure_wanted, Workload};
use crate::control::figures::module_dir;
use crate::system::sync::{Job, Worker};
use crate::system::topology::Device;
use crate::system::{read_number, read_text, Host};

/// The device rests this long before a run, so that the sync of the last one is not taken for a task that waits.
const REST: Duration = Duration::from_secs(1);
const COMMIT_PERIOD: Duration = Duration::from_millis(50);

/// For each of these, less is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Figure {
    Time,
    Flush,
    Total,
    Written,
    MeanCommit,
    WorstCommit,
}

/// In seconds or bytes.
pub type Measurement = BTreeMap<Figure, f64>;

pub struct Bench<'a> {
    pub host: &'a Host,
    /// The one that is nearest to the medium comes last.
    pub devices: &'a [Device],
    pub folder: &'a Path,
    pub stop: &'a AtomicBool,
}

impl Bench<'_> {
    /// Begins with nothing dirty on the device, and removes what the workload has written.
    pub fn measure(&self, workload: &Workload) -> Result<Measurement> {
        let (work, log) = (self.folder.join("work"), self.folder.join("commits"));
        let failed = || format!("cannot write in {}", self.folder.display());
        fs::create_dir(&work).with_context(failed)?;
        let log = File::create(log).with_context(failed)?;
        self.flush()?;
        let has_ended = AtomicBool::new(false);
        let (timed, commits) = scope(|threads| {
            let committer = workload
                .has_commits()
                .then(|| threads.spawn(|| commit_until(&log, &has_ended)));
            sleep(REST);
            let timed = self.time(workload, &work);
            has_ended.store(true, Relaxed);
            (timed, committer.map(|thread| thread.join()))
        });
        let (start, mut figures) = timed?;
        if let Some(commits) = commits {
            let mut commits = commits
                .map_err(|_| anyhow!("the commits have failed"))?
                .with_context(failed)?;
            commits.retain(|(ended, _)| *ended >= start);
            let seconds = || commits.iter().map(|(_, length)| length.as_secs_f64());
            figures.insert(
                Figure::MeanCommit,
                seconds().sum::<f64>() / commits.len().max(1) as f64,
            );
            figures.insert(Figure::WorstCommit, seconds().fold(0.0, f64::max));
        }
        fs::remove_dir_all(&work).with_context(failed)?;
        Ok(figures)
    }

    /// Also returns when the workload began.
    fn time(&self, workload: &Workload, work: &Path) -> Result<(Instant, Measurement)> {
        let (before, start) = (self.written()?, Instant::now());
        workload.run(work, self.stop)?;
        let time = start.elapsed().as_secs_f64();
        self.flush()?;
        let total = start.elapsed().as_secs_f64();
        let written = self.written()?.saturating_sub(before) as f64;
        let figures = [
            (Figure::Time, time),
            (Figure::Flush, total - time),
            (Figure::Total, total),
            (Figure::Written, written),
        ];
        Ok((start, figures.into()))
    }

    fn flush(&self) -> Result<()> {
        let mut job = Job::default();
        job.filesystem.push(self.folder.to_owned());
        // A fuseblk mount passes its data on to the disk's own cache.
        let below = self.devices.iter().skip(1).filter_map(Device::disk);
        job.block.extend(below.map(|disk| disk.node(self.host)));
        let mut worker = Some(job.start()?);
        loop {
            let outcome = Worker::reap(&mut worker);
            // Ctrl-C reaches the worker too, and its death is not the cause.
            ensure_wanted(self.stop).inspect_err(|_| worker.take().map_or((), Worker::abandon))?;
            match outcome {
                Some(outcome) => return outcome,
                None => sleep(Duration::from_millis(2)),
            }
        }
    }

    /// A disk also counts its journal and direct I/O. Of a server, only the page cache's writes are known.
    fn written(&self) -> Result<u64> {
        let device = self.devices.last().context("there is no device")?;
        let blocks = device
            .disk()
            .map_or_else(|| device.blocks.iter().collect(), |disk| vec![disk]);
        if blocks.is_empty() {
            return read_number(module_dir(self.host, &device.bdi).join("written"));
        }
        let bytes = blocks.iter().map(|block| {
            let stat = read_text(block.dir.join("stat"))?;
            Ok(stat
                .split_whitespace()
                .nth(6)
                .unwrap_or_default()
                .parse::<u64>()?
                * 512)
        });
        bytes.sum()
    }
}

/// Appends a small record and syncs it, twenty times a second, as a database does. Returns when each commit ended, and
/// how long it took.
fn commit_until(log: &File, has_ended: &AtomicBool) -> std::io::Result<Vec<(Instant, Duration)>> {
    let (mut commits, record) = (Vec::new(), [b'x'; 4096]);
    loop {
        let (is_last, start) = (has_ended.load(Relaxed), Instant::now());
        log.write_all_at(&record, (commits.len() * record.len()) as u64)?;
        log.sync_data()?;
        commits.push((Instant::now(), start.elapsed()));
        if is_last {
            return Ok(commits);
        }
        sleep(COMMIT_PERIOD.saturating_sub(start.elapsed()));
    }
}
