// SPDX-License-Identifier: GPL-2.0
//! Syncs filesystems and disks in a process of its own.
//!
//! On a dead device no signal ends such a wait. There, it keeps nobody from timing out, from obeying Ctrl-C or
//! from serving other devices.

use std::collections::{BTreeSet, HashSet};
use std::ffi::OsString;
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use anyhow::{anyhow, ensure, Context, Result};
use nix::libc::{EINVAL, EROFS};

use super::topology::{Device, Topology};
use super::Host;

/// What to sync, in this order.
#[derive(Default, clap::Args)]
pub struct Job {
    /// A mount point
    #[arg(long)]
    pub filesystem: Vec<PathBuf>,
    /// A block device, for the filesystem that is mounted from it
    #[arg(long)]
    pub journal: Vec<PathBuf>,
    /// A block device, for its pages and the disk's own cache
    #[arg(long)]
    pub block: Vec<PathBuf>,
    /// All filesystems of the machine, before the rest
    #[arg(long)]
    everything: bool,
}

impl Job {
    /// All mounts and disks of `devices`.
    pub fn whole(host: &Host, topology: &Topology, devices: &[Device]) -> Self {
        let mut superblocks = HashSet::new();
        let mounts = devices.iter().flat_map(|device| &device.mounts);
        let blocks = devices.iter().flat_map(|device| &device.blocks);
        let nodes = blocks.filter(|it| !it.empty).map(|it| it.node(host));
        Self {
            filesystem: mounts
                .filter(|it| topology.mounts.is_visible(it) && superblocks.insert(&it.dev))
                .map(|mount| mount.point.clone())
                .collect(),
            block: Vec::from_iter(BTreeSet::from_iter(nodes)),
            ..Self::default()
        }
    }

    /// Adds whatever filesystems are on `device`, for those that no mount point leads to. Only root can sync them so.
    pub fn add_every_journal(&mut self, host: &Host, device: &Device) {
        // The btrfs of Linux 6.12 does not hear what is asked of its block devices.
        self.everything |= device.bdi.starts_with("btrfs-");
        let blocks = device.blocks.iter().filter(|block| !block.empty);
        self.journal.extend(blocks.map(|block| block.node(host)));
    }

    pub fn start(&self) -> Result<Worker> {
        let options = [
            ("--filesystem", &self.filesystem),
            ("--journal", &self.journal),
            ("--block", &self.block),
        ];
        let arguments = options.into_iter().flat_map(|(option, paths)| {
            (paths.iter()).flat_map(move |path| [OsString::from(option), path.into()])
        });
        // An upgrade may have replaced the file from which this process runs.
        let child = Command::new("/proc/self/exe")
            .arg("write-out")
            .args(arguments)
            .args(self.everything.then_some("--everything"))
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn();
        child.map(Worker).context("cannot start writing")
    }

    /// The worker's part.
    pub fn run(&self, host: &Host) -> Result<()> {
        let failed = |path: &Path| format!("cannot write out {}", path.display());
        if self.everything {
            nix::unistd::sync();
        }
        for path in &self.filesystem {
            sync_filesystem(path).with_context(|| failed(path))?;
        }
        // `syncfs` needs an open file, and an `umount` meanwhile would fail. This makes it wait instead.
        for path in &self.journal {
            let result = (host.program("blockdev")?.arg("--flushbufs").arg(path)).output()?;
            let complaint = String::from_utf8_lossy(&result.stderr);
            ensure!(
                result.status.success(),
                "{}: {}",
                failed(path),
                complaint.trim()
            );
        }
        for path in &self.block {
            match File::open(path).and_then(|file| file.sync_all()) {
                // Anyone may sync a filesystem, and that reaches its device too.
                Err(error)
                    if error.kind() == ErrorKind::PermissionDenied
                        && !self.filesystem.is_empty() => {}
                result => result.with_context(|| failed(path))?,
            }
        }
        Ok(())
    }
}

/// FAT and exFAT have the disk empty its cache only for an `fsync`. Some filesystems have none for a directory.
fn sync_filesystem(point: &Path) -> std::io::Result<()> {
    let directory = File::open(point)?;
    nix::unistd::syncfs(&directory)?;
    match directory.sync_all() {
        Err(error) if matches!(error.raw_os_error(), Some(EINVAL | EROFS)) => Ok(()),
        result => result,
    }
}

/// A [`Job`] that has been started.
pub struct Worker(Child);

impl Worker {
    /// How it has ended, unless it is still at work.
    pub fn outcome(&mut self) -> Option<Result<()>> {
        let status = match self.0.try_wait() {
            Ok(status) => status?,
            Err(error) => return Some(Err(error.into())),
        };
        if status.success() {
            return Some(Ok(()));
        }
        let mut said = String::new();
        if let Some(stderr) = &mut self.0.stderr {
            // The status still tells that it failed.
            let _ = stderr.read_to_string(&mut said);
        }
        Some(Err(match said.lines().last() {
            Some(complaint) => anyhow!("{}", complaint.trim_start_matches("wbpace: ")),
            None => anyhow!("writing ended with {status}"),
        }))
    }

    /// How the worker in `slot` has ended, if there is one and it has. It then leaves the slot.
    pub fn reap(slot: &mut Option<Self>) -> Option<Result<()>> {
        let outcome = slot.as_mut()?.outcome()?;
        *slot = None;
        Some(outcome)
    }

    /// Ends it, as soon as the device lets it go.
    pub fn abandon(mut self) {
        // It may have ended already.
        let _ = self.0.kill();
        std::thread::spawn(move || self.0.wait());
    }
}
