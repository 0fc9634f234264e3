// SPDX-License-Identifier: GPL-2.0
//! A removable disk with all that is stacked on it, as its user sees it.

use anyhow::Result;
use nix::unistd::{access, AccessFlags};

use super::story::Reading;
use crate::control::figures::{bdi_dir, module_dir, time_to_write};
use crate::control::progress::Progress;
use crate::system::block::Block;
use crate::system::identity::Superblock;
use crate::system::mounts::Mount;
use crate::system::stack::unplugged_together;
use crate::system::sync::Job;
use crate::system::topology::{Device, Topology};
use crate::system::{inode, read_number, read_text, Host};

pub struct Stick {
    /// What the user calls it.
    pub label: String,
    /// What makes sure that everything is written.
    pub job: Job,
    disk: Block,
    /// That of the disk's bdi, which is another for a later disk of the same name.
    inode: Option<u64>,
    /// The disk's comes first.
    bdis: Vec<String>,
}

impl Stick {
    /// Those that this user can write to.
    pub fn all_mounted(host: &Host) -> Result<Vec<Self>> {
        let topology = Topology::read(host)?;
        let is_bottom = |device: &Device| {
            let word =
                |name| read_text(module_dir(host, &device.bdi).join(name)).unwrap_or_default();
            word("removable") == "1" && word("removable_reason") != "stacked"
        };
        let bottoms = topology.devices().into_iter().filter(is_bottom);
        let mut found: Vec<Self> = Vec::new();
        for stick in bottoms.filter_map(|device| Self::new(host, &topology, device)) {
            if !found.iter().any(|it| it.bdis.contains(&stick.disk.bdi)) {
                found.retain(|it| !stick.bdis.contains(&it.disk.bdi));
                found.push(stick);
            }
        }
        Ok(found)
    }

    fn new(host: &Host, topology: &Topology, bottom: Device) -> Option<Self> {
        let disk = bottom.disk()?.clone();
        let mut stack = unplugged_together(topology, vec![bottom]);
        for device in &mut stack {
            device
                .mounts
                .retain(|mount| mount.is_writable && is_in_reach(mount));
        }
        let mount = stack.iter().flat_map(|device| &device.mounts).next()?;
        Some(Self {
            label: label(host, topology, mount).unwrap_or_else(|| disk.title().to_owned()),
            job: Job::whole(host, topology, &stack),
            inode: inode(&bdi_dir(host, &disk.bdi)),
            bdis: stack.iter().map(|device| device.bdi.clone()).collect(),
            disk,
        })
    }

    pub fn is_same(&self, other: &Self) -> bool {
        self.inode == other.inode
    }

    pub fn note_unmounted(&mut self) {
        self.job = Job::default();
    }

    /// A card reader stays when its card is pulled out.
    pub fn is_plugged_in(&self, host: &Host) -> bool {
        inode(&bdi_dir(host, &self.disk.bdi)) == self.inode
            && read_number(self.disk.dir.join("size")).is_ok_and(|sectors| sectors > 0)
    }

    /// The sums over the stack, unless the disk or the module has gone.
    pub fn read(&self, host: &Host) -> Option<Reading> {
        let mut sum = Reading {
            is_mounted: !self.job.filesystem.is_empty(),
            ..Reading::default()
        };
        let mut speed = None;
        for bdi in &self.bdis {
            let dir = module_dir(host, bdi);
            let numbers =
                ["backlog", "written", "bandwidth"].map(|name| read_number(dir.join(name)));
            let ([Ok(backlog), Ok(written), Ok(bandwidth)], Ok(progress)) =
                (numbers, Progress::read(&dir))
            else {
                // What was stacked on the disk can go before it.
                if *bdi == self.disk.bdi {
                    return None;
                }
                continue;
            };
            sum.backlog += backlog;
            sum.dirtied += backlog + written;
            sum.changes += progress.change_count;
            sum.errors += progress.write_errors;
            sum.is_dirty |= progress.is_dirty();
            // Layers that only fill the cache of the one below seem faster than the disk.
            speed = speed
                .into_iter()
                .chain(Some(bandwidth).filter(|it| *it > 0))
                .min();
        }
        sum.time_left = time_to_write(sum.backlog, speed.unwrap_or(0));
        self.is_plugged_in(host).then_some(sum)
    }
}

/// udisks mounts each user's devices in a directory that only that user can enter. The filesystem itself is not
/// asked, since it may be dead.
fn is_in_reach(mount: &Mount) -> bool {
    (mount.point.parent()).is_none_or(|parent| access(parent, AccessFlags::X_OK).is_ok())
}

/// The filesystem's label, or else the name of its mount point.
fn label(host: &Host, topology: &Topology, mount: &Mount) -> Option<String> {
    let block = (topology.block_numbered(&mount.dev)).or_else(|| topology.block_at(&mount.source));
    let own = block.and_then(|block| Superblock::known_to_udev(host, block)?.label);
    own.or_else(|| Some(mount.point.file_name()?.to_string_lossy().into_owned()))
}
