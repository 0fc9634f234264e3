// SPDX-License-Identifier: GPL-2.0
//! Samples a counter without starting a process for each sample.

use std::path::PathBuf;
use std::time::{Duration, Instant};
use std::{fs, thread};

use anyhow::{Context, Result};

/// Not a divisor of the 20 ms in which null_blk completes, nor of the 200 ms of the control loop.
const INTERVAL: Duration = Duration::from_millis(47);

/// Samples the sum of some keys in a file of "KEY[:] NUMBER" lines; prints LEAST MEAN PEAK
#[derive(clap::Args)]
pub struct Watch {
    path: PathBuf,
    #[arg(required = true)]
    keys: Vec<String>,
    /// Stop after this time
    #[arg(long, required_unless_present = "until")]
    seconds: Option<u64>,
    /// Stop when this file exists
    #[arg(long)]
    until: Option<PathBuf>,
}

impl Watch {
    pub fn run(&self) -> Result<()> {
        let start = Instant::now();
        let (mut least, mut peak, mut total, mut count) = (u64::MAX, 0, 0, 0);
        loop {
            // Asked first, so that the last sample shows the end.
            let last = self.seconds.is_some_and(|s| start.elapsed().as_secs() >= s)
                || self.until.as_ref().is_some_and(|path| path.exists());
            let value = fs::read_to_string(&self.path)
                .map_err(anyhow::Error::from)
                .and_then(|text| sum(&text, &self.keys))
                .with_context(|| format!("cannot sample {}", self.path.display()))?;
            least = least.min(value);
            peak = peak.max(value);
            total += value;
            count += 1;
            if last {
                break;
            }
            thread::sleep(INTERVAL);
        }
        println!("{least} {} {peak}", total / count);
        Ok(())
    }
}

fn sum(text: &str, keys: &[String]) -> Result<u64> {
    keys.iter()
        .map(|key| value(text, key).with_context(|| format!("no number for {key}")))
        .sum()
}

fn value(text: &str, key: &str) -> Option<u64> {
    let rest = text
        .lines()
        .find_map(|line| line.strip_prefix(key)?.strip_prefix([':', ' ']))?;
    rest.split_ascii_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::sum;

    const TEXT: &str = "file_dirty 7\nfile 100\nBdiWriteback:       32 kB\n";

    #[test]
    fn adds_whole_keys_of_both_styles() {
        let keys = ["file".into(), "BdiWriteback".into()];
        assert_eq!(sum(TEXT, &keys).unwrap(), 132);
    }

    #[test]
    fn a_missing_key_is_not_zero() {
        let error = sum(TEXT, &["Bdi".into()]).unwrap_err();
        assert_eq!(error.to_string(), "no number for Bdi");
    }
}
