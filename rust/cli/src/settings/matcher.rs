// SPDX-License-Identifier: GPL-2.0
//! Tells which devices meet a rule's conditions, and what may have been meant where none does.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::rule::Conditions;
use crate::system::block::Block;
use crate::system::identity::{self, Superblock};
use crate::system::mounts::{self, Mount};
use crate::system::topology::{Device, Topology};
use crate::system::Host;
use crate::text::{nearest, warn};

/// Names that people and lsblk use for what the mount table may call otherwise.
const RELATED_TYPES: [&[&str]; 4] = [
    &["ntfs", "ntfs3", "ntfs-3g", "fuseblk"],
    &["exfat", "fuseblk"],
    &["fat", "fat16", "fat32", "msdos", "vfat"],
    &["smb", "smbfs", "samba", "cifs", "smb3"],
];

pub struct Matcher<'a> {
    host: &'a Host,
    topology: &'a Topology,
    /// By device name, and `None` if unreadable. Reading one may touch the device, so it is done on
    /// demand and once.
    superblocks: HashMap<String, Option<Superblock>>,
}

impl<'a> Matcher<'a> {
    pub fn new(host: &'a Host, topology: &'a Topology) -> Self {
        Self {
            host,
            topology,
            superblocks: HashMap::new(),
        }
    }

    /// The conditions without the marks of fstab, blkid or lsblk. What exists as written stays.
    pub fn as_meant(&mut self, written: &Conditions) -> Conditions {
        let label = written.label.as_ref().map(|label| {
            let bare = bare(label, "label");
            let is_exact = |found: &Superblock| found.label.as_ref() == Some(label);
            if bare != *label && self.all_superblocks().iter().any(is_exact) {
                label.clone()
            } else {
                bare
            }
        });
        Conditions {
            mount: written.mount.as_deref().map(|path| self.mount_point(path)),
            uuid: written.uuid.as_deref().map(|uuid| bare(uuid, "uuid")),
            label,
            ..written.clone()
        }
    }

    /// For a device's node, that is where the device is mounted.
    fn mount_point(&self, written: &Path) -> PathBuf {
        let topology = self.topology;
        let mounts = &topology.mounts;
        if mounts.0.iter().any(|mount| mount.point == written) {
            return written.to_owned();
        }
        let path = PathBuf::from(unescaped(written.to_string_lossy().trim()));
        let of_node = topology.block_at(&path).and_then(|block| {
            mounts.0.iter().find(|mount| {
                (mount.dev == block.dev || topology.block_at(&mount.source) == Some(block))
                    && mounts.is_visible(mount)
            })
        });
        of_node.map_or(path, |mount| mount.point.clone())
    }

    /// Whether a rule may have missed `device` only because it did not answer.
    pub fn is_unsure_of(&self, device: &Device) -> bool {
        let unread = |block: &Block| self.superblocks.get(&block.name) == Some(&None);
        device.blocks.iter().any(unread)
    }

    pub fn matches(&mut self, device: &Device, wanted: &Conditions) -> bool {
        let topology = self.topology;
        let is_the_mount = |mount: &Mount| {
            wanted
                .mount
                .as_ref()
                .is_none_or(|point| *point == mount.point && topology.mounts.is_visible(mount))
                && wanted
                    .filesystem
                    .as_ref()
                    .is_none_or(|name| is_of_type(mount, name))
        };
        let any_mount = wanted.mount.is_none() && wanted.filesystem.is_none();
        let any_superblock = wanted.uuid.is_none() && wanted.label.is_none();
        (any_mount || device.mounts.iter().any(is_the_mount))
            && wanted.bus.is_none_or(|bus| {
                device
                    .blocks
                    .iter()
                    .any(|block| bus.carries(topology, block))
            })
            && (any_superblock
                || device
                    .blocks
                    .iter()
                    .any(|block| self.holds(device, block, wanted)))
    }

    /// Whether `block` has the wanted filesystem, and its writes are buffered on `device`.
    fn holds(&mut self, device: &Device, block: &Block, wanted: &Conditions) -> bool {
        let found = self.superblock(block);
        let bypasses_device = found.kind.as_deref() == Some("btrfs") && device.bdi == block.bdi;
        !bypasses_device
            && (wanted.uuid.is_none()
                || wanted.uuid == found.uuid.as_deref().map(str::to_lowercase))
            && (wanted.label.is_none() || wanted.label == found.label)
    }

    fn superblock(&mut self, block: &Block) -> Superblock {
        let read = || {
            Superblock::of(self.host, block)
                .inspect_err(|error| warn(error))
                .ok()
        };
        let found = self.superblocks.entry(block.name.clone());
        found.or_insert_with(read).clone().unwrap_or_default()
    }

    fn all_superblocks(&mut self) -> Vec<Superblock> {
        let blocks = self.topology.blocks.iter();
        blocks.map(|block| self.superblock(block)).collect()
    }

    /// What may have been meant by conditions that no device meets.
    pub fn near_miss(&mut self, wanted: &Conditions) -> Option<String> {
        let mount = wanted
            .mount
            .as_deref()
            .and_then(|path| self.near_mount(path));
        mount
            .or_else(|| self.near_type(wanted.filesystem.as_deref()?))
            .or_else(|| self.near_name("uuid", wanted.uuid.as_deref()?))
            .or_else(|| self.near_name("label", wanted.label.as_deref()?))
    }

    fn near_mount(&self, path: &Path) -> Option<String> {
        let (topology, shown) = (self.topology, path.display());
        if let Some(block) = topology.block_at(path) {
            let name = block.title();
            return Some(format!(
                "nothing is mounted from {name} itself; give a mount point, or use uuid or label"
            ));
        }
        let holder = topology.mounts.holding(path)?;
        let (point, kind) = (holder.point.display(), &holder.fs_type);
        if holder.point == path {
            return Some(match topology.bdi_of_mount(holder) {
                Some(_) => format!("{shown} is mounted, but fails another condition"),
                None => format!("the {kind} at {shown} has no bdi that can be told as its own"),
            });
        }
        let points = topology
            .mounts
            .0
            .iter()
            .map(|mount| mount.point.display().to_string());
        if let Some(point) = nearest(&shown.to_string(), points) {
            return Some(format!("there is the mount point {point}"));
        }
        if holder.point.parent().is_some() {
            return Some(format!("{shown} is no mount point, but lies below {point}"));
        }
        // From the top down, so that no link is followed into a filesystem that may be dead.
        let steps: Vec<_> = path.ancestors().collect();
        let link = steps.into_iter().rev().find_map(|step| {
            let target = fs::read_link(step).ok()?;
            Some(format!(
                "{} is a link to {}",
                step.display(),
                target.display()
            ))
        });
        link.map(|link| format!("{link}, and links are not followed"))
    }

    fn near_type(&self, name: &str) -> Option<String> {
        let mounts = &self.topology.mounts.0;
        if mounts.iter().any(|mount| is_of_type(mount, name)) {
            return None;
        }
        let mut mounted = mounts.iter().map(|mount| mount.fs_type.clone());
        let is_related = |kind: &String| {
            let has_both =
                |names: &&[&str]| names.contains(&name) && names.contains(&kind.as_str());
            RELATED_TYPES.iter().any(has_both)
        };
        let kind = nearest(name, mounted.clone()).or_else(|| mounted.find(is_related))?;
        Some(format!("there is a mount of the type {kind}"))
    }

    /// `key` is `uuid` or `label`.
    fn near_name(&mut self, key: &str, name: &str) -> Option<String> {
        let tag = name.split_once('=').map(|(tag, _)| tag.to_uppercase());
        if let Some(tag @ ("PARTUUID" | "PARTLABEL")) = tag.as_deref() {
            return Some(format!(
                "{tag} names a partition; give the filesystem's {key}, as `lsblk -f` shows it"
            ));
        }
        let all = self.all_superblocks();
        let near = |kind: &str, field: fn(&Superblock) -> Option<String>| {
            let wanted = bare(name, kind);
            let same_digits = |found: &String| found.replace('-', "").eq_ignore_ascii_case(&wanted);
            let mut names = all.iter().filter_map(field);
            let found = nearest(&wanted, names.clone()).or_else(|| names.find(same_digits))?;
            let is_it = found == name || kind == "uuid" && found.eq_ignore_ascii_case(name);
            Some(if kind == key && is_it {
                format!("the device with that {key} fails another condition")
            } else {
                format!("there is a device with {kind} = \"{found}\"")
            })
        };
        near("uuid", |found| found.uuid.clone())
            .or_else(|| near("label", |found| found.label.clone()))
    }
}

/// A `uuid` or `label` without `UUID=`, `/dev/disk/by-uuid/`, quotes and escapes.
fn bare(text: &str, key: &str) -> String {
    let text = text.trim();
    let tagged = text
        .split_once('=')
        .filter(|(tag, _)| tag.eq_ignore_ascii_case(key));
    let linked = text.strip_prefix(&format!("/dev/disk/by-{key}/"));
    let name = tagged.map(|(_, name)| name).or(linked).unwrap_or(text);
    unescaped(name.trim_matches('"'))
}

fn unescaped(text: &str) -> String {
    identity::unescape(&mounts::unescape(text.as_bytes()).to_string_lossy())
}

/// `fuse` and `sshfs` both stand for `fuse.sshfs`, and `nfs` for `nfs4` too.
fn is_of_type(mount: &Mount, name: &str) -> bool {
    let kind = mount.fs_type.to_lowercase();
    kind == name
        || kind.split('.').any(|part| part == name)
        || (name, kind.as_str()) == ("nfs", "nfs4")
}
