// SPDX-License-Identifier: GPL-2.0
//! Which devices go when one is pulled out.

use std::collections::HashSet;

use super::topology::{Device, Topology};

/// The devices that were `found`, all that share a disk with them or are stacked above or below them, and the loop
/// devices whose files lie on any of those.
pub fn unplugged_together(topology: &Topology, mut found: Vec<Device>) -> Vec<Device> {
    let others = topology.devices().into_iter();
    let mut others: Vec<_> = others
        .filter(|other| found.iter().all(|device| device.bdi != other.bdi))
        .map(|other| (backing_bdi(topology, &other), other))
        .collect();
    loop {
        let blocks = found.iter().flat_map(|device| &device.blocks);
        let names = blocks
            .flat_map(|block| [vec![block.name.clone()], block.lower(), block.upper()].concat());
        let disks: HashSet<_> = names
            .filter_map(|name| topology.block_named(&name))
            .map(|block| &block.disk)
            .collect();
        let touches = |(backing, other): &(Option<String>, Device)| {
            other.blocks.iter().any(|block| disks.contains(&block.disk))
                || found.iter().any(|it| Some(&it.bdi) == backing.as_ref())
        };
        match others.iter().position(touches) {
            Some(index) => found.push(others.remove(index).1),
            None => return found,
        }
    }
}

/// The bdi to which a loop device writes.
fn backing_bdi(topology: &Topology, device: &Device) -> Option<String> {
    let file = (device.blocks.iter()).find_map(|block| block.backing_file())?;
    match topology.block_at(&file) {
        Some(block) => Some(block.bdi.clone()),
        None => topology.bdi_of_mount(topology.mounts.holding(&file)?),
    }
}
