// SPDX-License-Identifier: GPL-2.0
//! How far a device is from having everything that was written to it.

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use serde::Serialize;

use crate::system::block::Block;
use crate::system::mounts::Mount;
use crate::system::topology::Device;
use crate::system::{read_number, read_text};

/// Files of `/sys/class/bdi/<bdi>/wbpace/`, under their own names.
#[derive(Clone, Default, Serialize)]
pub struct Progress {
    pub pending: String,
    pub finish_state: String,
    pub change_count: u64,
    pub synced_count: u64,
    pub write_errors: u64,
    pub filesystem_count: u64,
}

impl Progress {
    /// The count of changes is read last, so that it covers all that the other files have shown.
    pub fn read(dir: &Path) -> Result<Self> {
        Ok(Self {
            pending: read_text(dir.join("pending"))?,
            finish_state: read_text(dir.join("finish_state"))?,
            synced_count: read_number(dir.join("synced_count"))?,
            write_errors: read_number(dir.join("write_errors"))?,
            filesystem_count: read_number(dir.join("filesystem_count"))?,
            change_count: read_number(dir.join("change_count"))?,
        })
    }

    /// Whether the page cache has anything for the device.
    pub fn is_dirty(&self) -> bool {
        self.pending != "none"
    }

    /// Whether a sync has been reported since the last change.
    pub fn is_synced(&self) -> bool {
        self.synced_count == self.change_count
    }

    /// Whether `device` has a filesystem that is not in our mount table: one of another mount namespace, or one that
    /// is still in use after `umount --lazy`.
    pub fn has_unlisted_filesystem(&self, device: &Device) -> bool {
        let writable = device.mounts.iter().filter(|mount| mount.is_writable);
        let listed: HashSet<_> = writable.map(|mount| &mount.dev).collect();
        self.filesystem_count > listed.len() as u64
    }

    /// Whether `device` can lose a change although the page cache has been written.
    pub fn needs_sync(&self, device: &Device) -> bool {
        self.has_unlisted_filesystem(device)
            || device.mounts.iter().any(Mount::has_journal)
            || device.disk().is_some_and(Block::has_write_cache)
    }

    /// Tells the module that a sync has succeeded which began after this reading.
    pub fn report_sync(&self, dir: &Path) -> Result<()> {
        let path = dir.join("synced_count");
        fs::write(&path, format!("{}\n", self.change_count))
            .with_context(|| format!("cannot write {}", path.display()))
    }
}
