// SPDX-License-Identifier: GPL-2.0
//! A fixed amount of one kind of writing, and where its blocks go.

use std::str::FromStr;

use anyhow::{anyhow, bail, ensure, Context, Error, Result};
use clap::ValueEnum;
use fastrand::Rng;

const MOST_BLOCK: u64 = 64 << 20;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Kind {
    Stream,
    Steady,
    Fsync,
    Rewrite,
    Scatter,
    Mapping,
    ScatteredMapping,
    Temporary,
}

/// Sizes are in bytes.
#[derive(Clone)]
pub struct Phase {
    pub kind: Kind,
    pub block: u64,
    pub total: u64,
    /// The part of the file that is passed over until the total is reached.
    pub region: u64,
    /// Per second.
    pub rate: Option<u64>,
}

impl FromStr for Phase {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut words = text.split(',');
        let kind = words.next().unwrap_or_default();
        let kind = Kind::from_str(kind, false).map_err(|_| anyhow!("unknown kind {kind:?}"))?;
        let [mut block, mut total, mut region, mut rate] = [None; 4];
        for word in words {
            let (setting, kib) = match word.split_once('=') {
                Some(("block", kib)) => (&mut block, kib),
                Some(("total", kib)) => (&mut total, kib),
                Some(("region", kib)) => (&mut region, kib),
                Some(("rate", kib)) => (&mut rate, kib),
                _ => bail!("unknown setting {word:?}"),
            };
            let kib = kib.parse::<u32>().ok().filter(|kib| *kib > 0);
            *setting =
                Some(u64::from(kib.with_context(|| format!("{word:?} is not a size"))?) << 10);
        }
        let block = block.context("block is missing")?;
        let total = total.context("total is missing")?;
        ensure!(block <= MOST_BLOCK, "the block is too large");
        ensure!(kind != Kind::Steady || rate.is_some(), "rate is missing");
        let appends = matches!(kind, Kind::Stream | Kind::Steady | Kind::Fsync);
        ensure!(!appends || region.is_none(), "this kind has no region");
        let region = region.unwrap_or(total);
        ensure!(
            total % block == 0 && region % block == 0,
            "the total or the region is not a whole number of blocks"
        );
        Ok(Self {
            kind,
            block,
            total,
            region,
            rate,
        })
    }
}

impl Phase {
    /// Each block's place in the region. A pass visits no block twice.
    pub fn offsets(&self, seed: u64) -> impl Iterator<Item = u64> {
        let (block, blocks) = (self.block, self.region / self.block);
        let is_scattered = matches!(self.kind, Kind::Scatter | Kind::ScatteredMapping);
        // A size in KiB fits 32 bits, and so does a count of blocks.
        let mut order: Option<Vec<_>> = is_scattered.then(|| (0..blocks as u32).collect());
        let mut rng = Rng::with_seed(seed);
        (0..self.total / block).map(move |count| {
            let step = count % blocks;
            let Some(order) = &mut order else {
                return step * block;
            };
            // One step of a Fisher-Yates shuffle, so that a few blocks of a large region are cheap.
            order.swap(step as usize, rng.u64(step..blocks) as usize);
            u64::from(order[step as usize]) * block
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn blocks(phase: &str, seed: u64) -> Vec<u64> {
        let phase: Phase = phase.parse().unwrap();
        phase.offsets(seed).map(|at| at / phase.block).collect()
    }

    #[test]
    fn rewriting_passes_over_the_region_in_order() {
        assert_eq!(
            blocks("rewrite,block=4,region=12,total=28", 0),
            [0, 1, 2, 0, 1, 2, 0]
        );
    }

    #[test]
    fn each_scattered_pass_covers_the_region_in_an_order_that_the_seed_fixes() {
        let phase = "scatter,block=4,region=400,total=800";
        let mut found = blocks(phase, 1);
        assert_eq!(found, blocks(phase, 1));
        assert_ne!(found, blocks(phase, 2));
        for pass in found.chunks_mut(100) {
            assert!(!pass.is_sorted());
            pass.sort();
            assert!(pass.iter().copied().eq(0..100));
        }
    }
}
