// SPDX-License-Identifier: GPL-2.0
//! Which bdi takes the writes of which disk and which mount.
//!
//! | Filesystem | Its bdi |
//! | --- | --- |
//! | on a block device | the whole disk's `MAJOR:MINOR` |
//! | btrfs | `btrfs-N`, linked from `/sys/fs/btrfs/UUID/bdi` |
//! | NFS, FUSE | the superblock's `0:N` |
//! | fuseblk | `MAJOR:MINOR-fuseblk`; its daemon then writes through the disk's |
//! | overlay | that of its upper directory |

use std::collections::HashMap;
use std::fs;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;

use anyhow::Result;
use nix::sys::stat::{major, minor};

use super::block::Block;
use super::mounts::{Mount, Mounts};
use super::{children, Host};

pub const BDI_CLASS: &str = "/sys/class/bdi";

/// A bdi, with what writes to it and what it writes to.
#[derive(Clone, Debug)]
pub struct Device {
    pub bdi: String,
    /// The name that people know: `sdb`, `server:/export`, or else the bdi's.
    pub name: String,
    /// A disk with its partitions, or the members of a filesystem that has its own bdi.
    pub blocks: Vec<Block>,
    pub mounts: Vec<Mount>,
}

impl Device {
    /// A spare loop device, an empty card reader or the like.
    pub fn is_vacant(&self) -> bool {
        self.mounts.is_empty() && !self.blocks.is_empty() && self.blocks.iter().all(|b| b.empty)
    }

    /// The disk whose own bdi this is, if that has a medium.
    pub fn disk(&self) -> Option<&Block> {
        (self.blocks.iter()).find(|block| block.is_disk() && block.bdi == self.bdi && !block.empty)
    }

    pub fn mount_points(&self) -> Vec<String> {
        self.mounts
            .iter()
            .map(|mount| mount.point.to_string_lossy().into_owned())
            .collect()
    }

    /// Both names, for messages.
    pub fn title(&self) -> String {
        if self.name == self.bdi {
            self.bdi.clone()
        } else {
            format!("{} ({})", self.name, self.bdi)
        }
    }
}

/// A mounted btrfs.
struct Btrfs {
    bdi: String,
    members: Vec<String>,
}

impl Btrfs {
    fn all(host: &Host) -> Vec<Self> {
        let top = host.path("/sys/fs/btrfs");
        let read = |uuid: &String| {
            let link = fs::read_link(top.join(uuid).join("bdi")).ok()?;
            Some(Self {
                bdi: link.file_name()?.to_str()?.to_owned(),
                members: children(top.join(uuid).join("devices")),
            })
        };
        children(&top).iter().filter_map(read).collect()
    }
}

/// The machine's storage at one moment.
pub struct Topology {
    host: Host,
    bdis: Vec<String>,
    btrfs: Vec<Btrfs>,
    pub blocks: Vec<Block>,
    pub mounts: Mounts,
}

impl Topology {
    pub fn read(host: &Host) -> Result<Self> {
        Ok(Self {
            host: host.clone(),
            mounts: Mounts::read(host)?,
            bdis: children(host.path(BDI_CLASS)),
            btrfs: Btrfs::all(host),
            blocks: Block::all(host),
        })
    }

    /// Every bdi, sorted by the name that people know.
    pub fn devices(&self) -> Vec<Device> {
        let mut mounts: HashMap<String, Vec<Mount>> = HashMap::new();
        for mount in &self.mounts.0 {
            if let Some(bdi) = self.bdi_of_mount(mount) {
                mounts.entry(bdi).or_default().push(mount.clone());
            }
        }
        let mut blocks: HashMap<String, Vec<Block>> = HashMap::new();
        for block in &self.blocks {
            for bdi in self
                .private_bdi(block)
                .into_iter()
                .chain([block.bdi.clone()])
            {
                blocks.entry(bdi).or_default().push(block.clone());
            }
        }
        let describe = |bdi: &String| {
            let mounts = mounts.remove(bdi).unwrap_or_default();
            let blocks = blocks.remove(bdi).unwrap_or_default();
            let name = match (
                blocks.iter().find(|b| b.is_disk() && b.bdi == *bdi),
                &mounts[..],
            ) {
                (Some(disk), _) => disk.title().to_owned(),
                _ if !blocks.is_empty() => blocks
                    .iter()
                    .map(Block::title)
                    .collect::<Vec<_>>()
                    .join("+"),
                (None, [mount, ..]) => mount.source.to_string_lossy().into_owned(),
                (None, []) => bdi.clone(),
            };
            Device {
                bdi: bdi.clone(),
                name,
                blocks,
                mounts,
            }
        };
        let mut devices: Vec<_> = self.bdis.iter().map(describe).collect();
        devices.sort_by(|a, b| a.name.cmp(&b.name));
        devices
    }

    /// The bdi of the btrfs that takes a disk's writes, if nothing is mounted that uses the disk's own.
    pub fn bdi_used_instead(&self, device: &Device) -> Option<String> {
        let mut private = device
            .blocks
            .iter()
            .filter_map(|block| self.private_bdi(block));
        let btrfs = private.find(|bdi| bdi.starts_with("btrfs-") && *bdi != device.bdi);
        btrfs.filter(|_| device.mounts.is_empty())
    }

    /// Whether a later mount hides every mount of one of the device's writable filesystems.
    pub fn has_hidden_mount(&self, device: &Device) -> bool {
        let is_reached = |dev: &str| {
            (device.mounts.iter()).any(|mount| mount.dev == dev && self.mounts.is_visible(mount))
        };
        (device.mounts.iter()).any(|mount| mount.is_writable && !is_reached(&mount.dev))
    }

    /// The bdi of this name, if there is one.
    pub fn bdi_named(&self, name: &str) -> Option<String> {
        self.bdis
            .binary_search_by(|bdi| bdi.as_str().cmp(name))
            .ok()
            .map(|_| name.to_owned())
    }

    /// The bdi that a mount's dirty pages are counted on.
    pub fn bdi_of_mount(&self, mount: &Mount) -> Option<String> {
        match mount.fs_type.split('.').next()? {
            "btrfs" => match (self.block_at(&mount.source), &self.btrfs[..]) {
                (Some(block), _) => self.private_bdi(block),
                // The source may be a name without a node, such as /dev/root.
                (None, [only]) => Some(only.bdi.clone()),
                (None, _) => None,
            },
            "fuseblk" => self.bdi_named(&format!("{}-fuseblk", mount.dev)),
            // These number their bdi and publish no link to it, so only a sole one is certain.
            kind @ ("cifs" | "smb3" | "ceph" | "9p" | "afs" | "ecryptfs" | "vboxsf") => {
                let prefix = format!("{kind}-");
                let mut candidates = self.bdis.iter().filter(|bdi| bdi.starts_with(&prefix));
                candidates
                    .next()
                    .filter(|_| candidates.next().is_none())
                    .cloned()
            }
            _ => match self.block_numbered(&mount.dev) {
                Some(block) => self.bdi_named(&block.bdi),
                None => self.bdi_named(&mount.dev),
            },
        }
    }

    /// The bdi of a filesystem on `block` that does not use the disk's.
    pub fn private_bdi(&self, block: &Block) -> Option<String> {
        let btrfs = self
            .btrfs
            .iter()
            .find(|fs| fs.members.contains(&block.name));
        btrfs
            .map(|fs| fs.bdi.clone())
            .or_else(|| self.bdi_named(&format!("{}-fuseblk", block.dev)))
    }

    pub fn block_numbered(&self, dev: &str) -> Option<&Block> {
        self.blocks.iter().find(|block| block.dev == dev)
    }

    pub fn block_named(&self, name: &str) -> Option<&Block> {
        self.blocks
            .iter()
            .find(|block| block.name == name || block.alias.as_deref() == Some(name))
    }

    /// The block device that a path under `/dev` stands for, also where nobody has made its node.
    pub fn block_at(&self, path: &Path) -> Option<&Block> {
        if !path.starts_with("/dev") {
            return None;
        }
        match fs::metadata(self.host.path(path)) {
            Ok(node) if node.file_type().is_block_device() => self.block_of_node(&node),
            _ if matches!(path.parent()?.to_str()?, "/dev" | "/dev/mapper") => {
                self.block_named(path.file_name()?.to_str()?)
            }
            _ => None,
        }
    }

    pub fn block_of_node(&self, node: &fs::Metadata) -> Option<&Block> {
        self.block_numbered(&format!("{}:{}", major(node.rdev()), minor(node.rdev())))
    }
}
