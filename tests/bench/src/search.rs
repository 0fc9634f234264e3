// SPDX-License-Identifier: GPL-2.0
//! `--search`: looks for harm among random combinations of disk, filesystem, memory and writers.

mod dice;
mod draw;
mod ranking;

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use anyhow::Result;

use self::draw::{Draw, RUNS};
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
        let runs = |draw| (1..=RUNS).map(move |run| Draw::variant(draw, run));
        let catalogue: Vec<_> = known.iter().flat_map(runs).collect();
        let plan_of = |names: Vec<String>| -> Vec<_> {
            (catalogue
                .iter()
                .filter(|variant| names.contains(&variant.name)))
            .flat_map(|variant| configs.iter().map(move |config| (variant, *config)))
            .collect()
        };
        let own = self.draws(self.indices.clone());
        let plan = plan_of(own.iter().map(Draw::name).collect());
        let bench = Bench {
            catalogue: &catalogue,
            store,
            guest,
            jobs,
        };
        bench.ensure_comparable(&catalogue)?;
        bench.run(&plan, resume)?;
        let first = store.load()?;
        let repeats = |draw: &Draw| {
            (2..=RUNS)
                .map(|run| draw.name_of_run(run))
                .collect::<Vec<_>>()
        };
        // A draw that an earlier search has repeated must not be judged by runs of another module.
        let is_stale =
            |draw: &&Draw| !resume && first.run(&draw.name_of_run(2), Config::Stock).is_some();
        let ranking = Ranking::new(&own, &first);
        let repeated = ranking.harmed().chain(own.iter().filter(is_stale));
        bench.run(&plan_of(repeated.flat_map(repeats).collect()), resume)?;

        let results = store.load()?;
        let text = Ranking::new(&known, &results).text(self.seed);
        store.write(
            RANKING,
            &format!("# Search with seed {}\n\n{text}", self.seed),
        )?;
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
            harmed: ranking.harmed().count(),
            open: ranking.open(),
            failed: failed.count(),
        })
    }
}
