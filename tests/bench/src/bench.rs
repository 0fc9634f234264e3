// SPDX-License-Identifier: GPL-2.0
//! Runs guests side by side, and saves and prints each result as it arrives.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;

use anyhow::Result;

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
    pub fn run(&self, plan: &[(&Variant, Config)]) -> Result<()> {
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
