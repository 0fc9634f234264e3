// SPDX-License-Identifier: GPL-2.0
//! The writer of `wbpace-bench --search`. It writes zeros, which the model disks need not store.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{io, thread};

use anyhow::{ensure, Context, Result};
use memmap2::MmapMut;

use crate::phase::{Kind, Phase};

const PAGE: usize = 4096;

/// Does fixed amounts of work on one file; prints ELAPSED_US P99_US WORST_US STEADY_P99_US
///
/// The last three are durations of writing a block. STEADY_P99_US counts only steady phases, and is
/// "-" without one.
#[derive(clap::Args)]
pub struct Phases {
    path: PathBuf,
    /// KIND,block=KIB,total=KIB[,region=KIB][,rate=KIB_PER_S]
    ///
    /// stream, steady (which needs a rate) and fsync (which syncs each block) append. rewrite,
    /// scatter, mapping and scattered-mapping pass over a region at the start of the file, which
    /// must exist. temporary writes, reads and deletes files of the region's size beside it.
    #[arg(required = true)]
    phases: Vec<Phase>,
    /// Milliseconds to wait first, which are not counted
    #[arg(long, default_value = "0")]
    delay: u64,
    /// Decides the order of scattered blocks
    #[arg(long, default_value = "0")]
    seed: u64,
}

impl Phases {
    pub fn run(&self) -> Result<()> {
        thread::sleep(Duration::from_millis(self.delay));
        let path = self.path.display();
        let file = open(&self.path).with_context(|| format!("cannot open {path}"))?;
        let start = Instant::now();
        let (mut all, mut steady) = (Vec::new(), Vec::new());
        for phase in &self.phases {
            let latencies = self
                .perform(phase, &file)
                .with_context(|| format!("cannot write {path}"))?;
            if phase.kind == Kind::Steady {
                steady.extend(&latencies);
            }
            all.extend(latencies);
        }
        let elapsed = start.elapsed().as_micros();
        let words = [
            percentile(&mut all, 99),
            percentile(&mut all, 100),
            percentile(&mut steady, 99),
        ]
        .map(|us| us.map_or("-".to_owned(), |us| us.to_string()));
        println!("{elapsed} {}", words.join(" "));
        Ok(())
    }

    /// Returns each block's microseconds.
    fn perform(&self, phase: &Phase, file: &File) -> Result<Vec<u32>> {
        let zeros = vec![0; phase.block.try_into()?];
        let length = file.metadata()?.len();
        let mut meter = Meter::new(phase);
        let mut offsets = phase.offsets(self.seed);
        let has_region = || {
            ensure!(length >= phase.region, "it is shorter than the region");
            Ok(())
        };
        match phase.kind {
            Kind::Stream | Kind::Steady => {
                offsets.try_for_each(|at| meter.time(|| file.write_all_at(&zeros, length + at)))?;
            }
            Kind::Fsync => offsets.try_for_each(|at| {
                meter.time(|| {
                    file.write_all_at(&zeros, length + at)
                        .and_then(|()| file.sync_all())
                })
            })?,
            Kind::Rewrite | Kind::Scatter => {
                has_region()?;
                offsets.try_for_each(|at| meter.time(|| file.write_all_at(&zeros, at)))?;
            }
            Kind::Mapping | Kind::ScatteredMapping => {
                has_region()?;
                // SAFETY: the file is this writer's own. Nothing else changes or shortens it meanwhile.
                let mut map = unsafe { MmapMut::map_mut(file) }?;
                for at in offsets {
                    let block = &mut map[usize::try_from(at)?..][..zeros.len()];
                    meter.time(|| {
                        // One store dirties a page, and spares the emulator the rest.
                        block.iter_mut().step_by(PAGE).for_each(|byte| *byte = 0);
                        Ok(())
                    })?;
                }
            }
            Kind::Temporary => {
                let (offsets, mut buffer): (Vec<_>, _) = (offsets.collect(), zeros);
                let path = self.path.with_extension("tmp");
                for round in offsets.chunks((phase.region / phase.block).try_into()?) {
                    let file = File::create_new(&path)?;
                    for at in round {
                        meter.time(|| file.write_all_at(&buffer, *at))?;
                    }
                    for at in round {
                        file.read_exact_at(&mut buffer, *at)?;
                    }
                    fs::remove_file(&path)?;
                }
            }
        }
        Ok(meter.latencies_us)
    }
}

fn open(path: &Path) -> io::Result<File> {
    File::options()
        .read(true)
        .write(true)
        .create(true)
        .truncate(false)
        .open(path)
}

/// Keeps a phase to its rate, catching up after a delay, and times its blocks.
struct Meter {
    interval: Option<Duration>,
    due: Instant,
    latencies_us: Vec<u32>,
}

impl Meter {
    fn new(phase: &Phase) -> Self {
        let interval = |rate| Duration::from_nanos(phase.block * 1_000_000_000 / rate);
        Self {
            interval: phase.rate.map(interval),
            due: Instant::now(),
            latencies_us: Vec::new(),
        }
    }

    fn time(&mut self, write: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
        if let Some(interval) = self.interval {
            self.due += interval;
            thread::sleep(self.due.saturating_duration_since(Instant::now()));
        }
        let start = Instant::now();
        write()?;
        self.latencies_us
            .push(start.elapsed().as_micros().try_into().unwrap_or(u32::MAX));
        Ok(())
    }
}

/// By nearest rank.
fn percentile(values: &mut [u32], percent: usize) -> Option<u32> {
    let index = (values.len() * percent).div_ceil(100).checked_sub(1)?;
    Some(*values.select_nth_unstable(index).1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_percentile_is_one_of_the_values() {
        let mut values: Vec<_> = (1..=200).rev().collect();
        assert_eq!(percentile(&mut values, 99), Some(198));
        assert_eq!(percentile(&mut values, 100), Some(200));
        assert_eq!(percentile(&mut [7], 99), Some(7));
        assert_eq!(percentile(&mut [], 99), None);
    }
}
