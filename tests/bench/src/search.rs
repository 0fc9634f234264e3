// SPDX-License-Identifier: GPL-2.0
//! `--search`: looks for harm among random combinations of disk, filesystem, memory and writers.

mod dice;
mod draw;
mod ranking;

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use anyhow::Result;

use self::draw::Draw;
use self::ranking::Ranking;
use crate::bench::Bench;
use crate::config::Config;
use crate::guest::Guest;
use crate::store::Store;

/// Weeks of guests.
pub const MOST_DRAWS: u32 = 100_000;
const RANKING: &str = "ranking.md";

pub struct Search {
    pub seed: u64,
    pub indices: RangeInclusive<u32>,
}

/// What a search has found in its draws.
pub struct Findings {
    pub harmed: usize,
    /// Draws without a verdict.
    pub open: usize,
    /// Guests with wbpace that failed. The stock kernel's failure is a result.
    pub failed: usize,
}

impl Search {
    fn draws(&self, indices: impl IntoIterator<Item = u32>) -> Vec<Draw> {
        indices
            .into_iter()
            .map(|index| dice::draw(self.seed, index))
            .collect()
    }

    pub fn list(&self) {
        for draw in self.draws(self.indices.clone()) {
            println!("{:<9} {draw}", draw.name());
        }
    }

    /// Prints the ranking of its own draws. The file ranks all that `store` holds.
    pub fn run(
        &self,
        store: &Store,
        guest: Guest,
        configs: &[Config],
        jobs: usize,
        resume: bool,
    ) -> Result<Findings> {
        let earlier = store.load()?;
        let stored = earlier
            .runs
            .iter()
            .filter_map(|run| Draw::index_in(&run.variant));
        let known = self.draws(stored.chain(self.indices.clone()).collect::<BTreeSet<_>>());
        let catalogue: Vec<_> = known.iter().map(Draw::variant).collect();
        let plan: Vec<_> = (known.iter().zip(&catalogue))
            .filter(|(draw, _)| self.indices.contains(&draw.index))
            .flat_map(|(_, variant)| configs.iter().map(move |config| (variant, *config)))
            .collect();
        let bench = Bench {
            catalogue: &catalogue,
            store,
            guest,
            jobs,
        };
        bench.ensure_comparable(&catalogue)?;
        bench.run(&plan, resume)?;

        let results = store.load()?;
        let text = Ranking::new(&known, &results).text(self.seed);
        store.write(
            RANKING,
            &format!("# Search with seed {}\n\n{text}", self.seed),
        )?;
        let own = self.draws(self.indices.clone());
        let ranking = Ranking::new(&own, &results);
        print!("\n{}", ranking.text(self.seed));
        println!(
            "The ranking is in {}.",
            store.root().join(RANKING).display()
        );
        let failed = plan.iter().filter(|(variant, config)| {
            config.has_module() && !results.succeeded(&variant.name, *config)
        });
        Ok(Findings {
            harmed: ranking.harmed(),
            open: ranking.open(),
            failed: failed.count(),
        })
    }
}
