// SPDX-License-Identifier: GPL-2.0
//! Finds the devices that a user means by a path or a name.

use std::fs;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

use anyhow::{bail, ensure, Context, Result};

use super::block::Block;
use super::mounts::Mount;
use super::topology::{Device, Topology};

pub const HELP: &str = "A mount point, any file, a block device or partition, or a bdi name";

/// The devices that buffer what is written to `target`. There are several for a disk whose
/// partitions have bdis of their own, and for fuseblk, where data is buffered twice.
pub fn resolve(topology: &Topology, target: &Path) -> Result<Vec<Device>> {
    let shown = target.display();
    let bdis = match (by_name(topology, target), by_path(topology, target)) {
        (Some(named), Ok(found)) if named != found => bail!(
            "'{shown}' is both a device and a file here; write ./{shown} for the file, or \
             /sys/class/bdi/{} for the device",
            named[0]
        ),
        (Some(named), _) => named,
        (None, found) => found?,
    };
    let mut devices = topology.devices();
    devices.retain(|device| bdis.contains(&device.bdi));
    ensure!(
        !devices.is_empty(),
        "{shown} has no bdi, so nothing is written back to it"
    );
    Ok(devices)
}

fn by_name(topology: &Topology, target: &Path) -> Option<Vec<String>> {
    let name = target
        .strip_prefix(super::topology::BDI_CLASS)
        .unwrap_or(target)
        .to_str()?;
    if let Some(bdi) = topology.bdi_named(name) {
        return Some(vec![bdi]);
    }
    let block = topology
        .block_named(name)
        .or_else(|| topology.block_numbered(name))?;
    Some(of_block(topology, block))
}

fn by_path(topology: &Topology, target: &Path) -> Result<Vec<String>> {
    let shown = target.display();
    if let Some(block) = topology.block_at(target) {
        return Ok(of_block(topology, block));
    }
    // A mount point is known without asking its filesystem, which may be dead or closed to root.
    let absolute = std::path::absolute(target).context("the target is empty")?;
    if let Some(mount) = topology
        .mounts
        .holding(&absolute)
        .filter(|m| m.point == absolute)
    {
        return of_mount(topology, mount);
    }
    let path = fs::canonicalize(target)
        .with_context(|| format!("'{shown}' is no device or bdi, and cannot be found as a file"))?;
    let node = fs::metadata(&path).with_context(|| format!("cannot examine {shown}"))?;
    if node.file_type().is_block_device() {
        let block = topology.block_of_node(&node);
        return Ok(of_block(
            topology,
            block.with_context(|| format!("no device is behind {shown}"))?,
        ));
    }
    let mount = topology.mounts.holding(&path);
    of_mount(
        topology,
        mount.with_context(|| format!("no mount holds {shown}"))?,
    )
}

fn of_block(topology: &Topology, block: &Block) -> Vec<String> {
    match topology.private_bdi(block) {
        Some(bdi) if bdi.ends_with("-fuseblk") => vec![bdi, block.bdi.clone()],
        Some(bdi) => vec![bdi],
        None => {
            let partitions = topology
                .blocks
                .iter()
                .filter(|other| other.disk == block.name);
            let private = partitions.filter_map(|partition| topology.private_bdi(partition));
            [block.bdi.clone()].into_iter().chain(private).collect()
        }
    }
}

fn of_mount(topology: &Topology, mount: &Mount) -> Result<Vec<String>> {
    let upper = mount.upper_dir().and_then(|dir| fs::canonicalize(dir).ok());
    let mount = upper
        .and_then(|dir| topology.mounts.holding(&dir))
        .unwrap_or(mount);
    if let Some(block) = topology.block_numbered(&mount.dev) {
        if topology.private_bdi(block).is_some() {
            return Ok(of_block(topology, block));
        }
    }
    let (point, kind) = (mount.point.display(), &mount.fs_type);
    match topology.bdi_of_mount(mount) {
        Some(bdi) => Ok(vec![bdi]),
        None if matches!(kind.as_str(), "tmpfs" | "ramfs" | "rootfs" | "devtmpfs") => {
            bail!("{point} is {kind}, which stays in memory and is never written back")
        }
        None => bail!(
            "cannot tell which bdi, if any, serves the {kind} filesystem at {point}; \
             name one that `wbpace status --all` lists"
        ),
    }
}
