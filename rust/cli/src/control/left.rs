// SPDX-License-Identifier: GPL-2.0
//! What is left to write, in the word that `status` and `top` show.

use std::fmt;

use anyhow::Result;

use super::figures::{module_dir, Figures};
use super::progress::Progress;
use crate::system::stack::unplugged_together;
use crate::system::topology::{Device, Topology};
use crate::system::Host;
use crate::text::or_dash;
use crate::units::Time;

#[derive(Clone, Debug, PartialEq)]
pub enum Left {
    /// Pages, and the time that they will take if the device has been measured.
    Pages(Option<Time>),
    /// Inodes, which will dirty pages when they are written.
    Inodes,
    /// Nothing in the page cache. For a fixed disk, nobody keeps track of its journal and its own cache.
    NoPages,
    /// A journal or the disk's own cache may have the rest.
    Unsynced,
    /// Nothing here, but on the device of this name, which is in the same stack.
    Elsewhere(String),
    /// Nothing.
    Clean,
}

impl Left {
    /// What is left on each of `devices`.
    pub fn of_each(host: &Host, topology: &Topology, devices: &[(Device, Figures)]) -> Vec<Self> {
        let mut unclean = None;
        let left = |(device, figures): &(Device, Figures)| match Self::alone(device, figures) {
            Self::Clean => {
                let unclean = unclean.get_or_insert_with(|| unclean_stacks(host, topology));
                let found = unclean.iter().find(|(bdi, _)| *bdi == device.bdi);
                found.map_or(Self::Clean, |(_, name)| Self::Elsewhere(name.clone()))
            }
            left => left,
        };
        devices.iter().map(left).collect()
    }

    fn alone(device: &Device, figures: &Figures) -> Self {
        let progress = &figures.progress;
        // The backlog can show a few pages that do not exist.
        if progress.pending == "pages" || (progress.is_dirty() && figures.backlog > 0) {
            Self::Pages(figures.time_to_flush().filter(|time| time.0 > 0))
        } else if progress.is_dirty() {
            Self::Inodes
        } else if progress.change_count == 0 {
            Self::NoPages
        } else if is_clean(device, progress) {
            Self::Clean
        } else {
            Self::Unsynced
        }
    }

    /// The word in JSON.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Pages(_) => "pages",
            Self::Inodes => "metadata",
            Self::NoPages => "no pages",
            Self::Unsynced => "unsynced",
            Self::Elsewhere(_) => "elsewhere",
            Self::Clean => "clean",
        }
    }
}

impl fmt::Display for Left {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Pages(time) => f.write_str(&or_dash(*time)),
            Self::Elsewhere(name) => write!(f, "see {name}"),
            other => f.write_str(other.name()),
        }
    }
}

fn is_clean(device: &Device, progress: &Progress) -> bool {
    !progress.is_dirty() && (progress.is_synced() || !progress.needs_sync(device))
}

/// Each bdi in a stack that has a removable device that is not clean, with the name of that device.
fn unclean_stacks(host: &Host, topology: &Topology) -> Vec<(String, String)> {
    let progress =
        |device: &Device| -> Result<_> { Progress::read(&module_dir(host, &device.bdi)) };
    let removable: Vec<_> = (topology.devices().into_iter())
        .filter_map(|device| Some((progress(&device).ok()?, device)))
        .filter(|(progress, _)| progress.change_count > 0)
        .collect();
    let mut found = Vec::new();
    // Loop devices are found only from below, so each device in turn is taken for the bottom.
    for (_, bottom) in &removable {
        let stack = unplugged_together(topology, vec![bottom.clone()]);
        let culprit = removable.iter().find(|(progress, device)| {
            !is_clean(device, progress) && stack.iter().any(|it| it.bdi == device.bdi)
        });
        if let Some((_, culprit)) = culprit {
            // btrfs and fuseblk go by the name of their disk.
            let is_unique = stack.iter().filter(|it| it.name == culprit.name).count() == 1;
            let name = if is_unique {
                &culprit.name
            } else {
                &culprit.bdi
            };
            found.extend(stack.iter().map(|it| (it.bdi.clone(), name.clone())));
        }
    }
    found
}
