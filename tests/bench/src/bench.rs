// SPDX-License-Identifier: GPL-2.0
//! Runs guests side by side, and saves and prints each result as it arrives.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;

use anyhow::{ensure, Result};

use crate::config::Config;
use crate::guest::{Guest, OUTPUT};
use crate::publish::{write_plots, write_summary};
use crate::store::{Run, Store};
use crate::table;
use crate::variant::Variant;

pub struct Bench<'a> {
    pub catalogue: &'a [Variant],
    pub store: &'a Store,
    pub guest: Guest,
    pub jobs: usize,
}

impl Bench<'_> {
    /// Refuses a directory in which one of `variants` has a run that would not compare with a new one.
    pub fn ensure_comparable<'v>(
        &self,
        variants: impl IntoIterator<Item = &'v Variant>,
    ) -> Result<()> {
        let earlier = self.store.load()?;
        for variant in variants {
            let mut runs = earlier
                .runs
                .iter()
                .filter(|run| run.variant == variant.name);
            ensure!(
                runs.all(|run| self.guest.would_match(variant, run)),
                "{} holds a run of {} with other settings; give another --out",
                self.store.root().display(),
                variant.name
            );
        }
        Ok(())
    }

    /// With `resume`, leaves out the guests that have succeeded before.
    pub fn run(&self, plan: &[(&Variant, Config)], resume: bool) -> Result<()> {
        self.ensure_comparable(plan.iter().map(|(variant, _)| *variant))?;
        let earlier = self.store.load()?;
        let mut pending = plan.to_vec();
        pending.retain(|(variant, config)| !(resume && earlier.succeeded(&variant.name, *config)));
        println!(
            "Guests to run: {}, up to {} at once.",
            pending.len(),
            self.jobs
        );
        self.run_all(&pending)
    }

    fn run_all(&self, plan: &[(&Variant, Config)]) -> Result<()> {
        let next = AtomicUsize::new(0);
        let (sender, receiver) = mpsc::channel();
        thread::scope(|scope| {
            for _ in 0..self.jobs.min(plan.len()) {
                let (sender, next) = (sender.clone(), &next);
                scope.spawn(move || {
                    while let Some(&(variant, config)) =
                        plan.get(next.fetch_add(1, Ordering::Relaxed))
                    {
                        let directory = self.store.directory(&variant.name, config);
                        let run = self.guest.run(variant, config, &directory);
                        if sender.send((variant, run)).is_err() {
                            break;
                        }
                    }
                });
            }
            drop(sender);
            for (done, (variant, run)) in (1..).zip(receiver) {
                print!("[{done}/{}] ", plan.len());
                self.take(variant, &run)?;
            }
            Ok(())
        })
    }

    fn take(&self, variant: &Variant, run: &Run) -> Result<()> {
        println!("{} on {} ({} s)", variant.name, run.config, run.host_s);
        self.store.save(run)?;
        let results = self.store.load()?;
        print!("{}", table::figures(&results, variant, run));
        if let Some(failure) = &run.failure {
            let output = self.store.directory(&variant.name, run.config).join(OUTPUT);
            println!("    FAILED: {failure}; see {}", output.display());
        }
        write_plots(self.store, &results, variant)?;
        write_summary(self.store, &results, self.catalogue)
    }
}
