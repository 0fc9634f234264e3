// SPDX-License-Identifier: GPL-2.0
//! Commits the journal and empties the disk's cache, after the module has finished a removable device.
//!
//! Those steps wait for the device, which the module must not do. There is one sync for each of the module's
//! flushes, so its limit on wear holds here too.

use std::collections::{BTreeSet, HashMap};

use anyhow::{Context, Result};

use crate::control::figures::{is_gone, module_dir};
use crate::control::progress::Progress;
use crate::system::sync::{Job, Worker};
use crate::system::topology::{Device, Topology};
use crate::system::{inode, Host};
use crate::text::warn;

/// The latest sync of a device.
struct Attempt {
    /// That of the module's directory, which is another for a later device of the same name.
    inode: Option<u64>,
    before: Progress,
    worker: Option<Worker>,
}

/// By bdi.
#[derive(Default)]
pub struct Syncs(HashMap<String, Attempt>);

impl Syncs {
    /// Takes one step for each bdi, given its `finish_state`. Returns whether any is being written.
    pub fn update(&mut self, host: &Host, states: &[(String, String)]) -> bool {
        let report = |bdi: &str, result: Result<()>| match result {
            Err(error) if !is_gone(&error) => warn(&error.context(format!("cannot sync {bdi}"))),
            _ => {}
        };
        self.0.retain(|bdi, attempt| {
            let is_present = attempt.inode == inode(&module_dir(host, bdi));
            let outcome = Worker::reap(&mut attempt.worker);
            if let Some(outcome) = outcome.filter(|_| is_present) {
                report(
                    bdi,
                    outcome.and_then(|()| attempt.before.report_sync(&module_dir(host, bdi))),
                );
            }
            if let Some(worker) = attempt.worker.take_if(|_| !is_present) {
                worker.abandon();
            }
            is_present
        });
        for (bdi, _) in states.iter().filter(|(_, state)| state == "finished") {
            report(bdi, self.begin(host, bdi));
        }
        self.0.values().any(|attempt| attempt.worker.is_some())
            || (states.iter()).any(|(_, state)| matches!(state.as_str(), "writing" | "flushing"))
    }

    /// Starts a sync, unless one has been tried since the last change.
    fn begin(&mut self, host: &Host, bdi: &str) -> Result<()> {
        let dir = module_dir(host, bdi);
        let (inode, before) = (inode(&dir), Progress::read(&dir)?);
        let is_tried =
            |it: &Attempt| it.worker.is_some() || it.before.change_count == before.change_count;
        if before.is_synced() || self.0.get(bdi).is_some_and(is_tried) {
            return Ok(());
        }
        let attempt = Attempt {
            inode,
            before,
            worker: None,
        };
        let attempt = self
            .0
            .entry(bdi.to_owned())
            .insert_entry(attempt)
            .into_mut();
        let topology = Topology::read(host)?;
        let device = topology.devices().into_iter().find(|it| it.bdi == bdi);
        let device = device.context("it has gone")?;
        if attempt.before.needs_sync(&device) {
            let mut job = job(host, &topology, &device);
            if attempt.before.has_unlisted_filesystem(&device) || topology.has_hidden_mount(&device)
            {
                job.add_every_journal(host, &device);
            }
            attempt.worker = Some(job.start()?);
            return Ok(());
        }
        attempt.before.report_sync(&dir)
    }
}

/// It opens no partition without need, since the kernel would not read a new partition table meanwhile.
fn job(host: &Host, topology: &Topology, device: &Device) -> Job {
    let mut job = Job::default();
    let mut journals = BTreeSet::new();
    for mount in device.mounts.iter().filter(|mount| mount.has_journal()) {
        // btrfs has a device number of its own, and on Linux 6.12 no member leads to it.
        match topology.block_numbered(&mount.dev) {
            Some(block) => drop(journals.insert(block.node(host))),
            None if job.filesystem.is_empty() && topology.mounts.is_visible(mount) => {
                job.filesystem.push(mount.point.clone())
            }
            None => {}
        }
    }
    job.journal.extend(journals);
    job.block.extend(device.disk().map(|disk| disk.node(host)));
    job
}
