// SPDX-License-Identifier: GPL-2.0
//! Tells the module which devices the running system needs, so that they do not count as removable.
//!
//! The module finds the root filesystem's disk by itself, unless that lies under an overlay.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::control::figures::module_dir;
use crate::system::mounts::{unescape, MOUNTINFO};
use crate::system::topology::Topology;
use crate::system::{inode, read_text, Host};

const FSTAB: &str = "/etc/fstab";
const SWAPS: &str = "/proc/swaps";

/// All from which the uses follow, in a form that is cheap to get and to compare.
#[derive(Default, PartialEq)]
struct Sources {
    files: [Vec<u8>; 3],
    bdis: Vec<Option<u64>>,
}

#[derive(Default)]
pub struct Declared {
    sources: Sources,
}

impl Declared {
    /// Writes `system_use` of each of the `bdis`, if anything has changed.
    pub fn update<T>(&mut self, host: &Host, bdis: &[(String, T)]) -> Result<()> {
        let dirs = || bdis.iter().map(|(bdi, _)| (bdi, module_dir(host, bdi)));
        let sources = Sources {
            // A machine need have neither an fstab nor swap.
            files: [FSTAB, SWAPS, MOUNTINFO]
                .map(|file| fs::read(host.path(file)).unwrap_or_default()),
            bdis: dirs().map(|(_, dir)| inode(&dir)).collect(),
        };
        if sources == self.sources {
            return Ok(());
        }
        self.sources = sources;
        let [fstab, swaps, _] = &self.sources.files;
        let uses = uses(&Topology::read(host)?, fstab, swaps);
        for (bdi, dir) in dirs() {
            let (file, wanted) = (
                dir.join("system_use"),
                uses.get(bdi).map_or("none", |it| it),
            );
            if read_text(&file).is_ok_and(|present| present != wanted) {
                fs::write(&file, format!("{wanted}\n"))
                    .with_context(|| format!("cannot write {}", file.display()))?;
            }
        }
        Ok(())
    }
}

/// The use of each bdi that has one. A later use takes the place of an earlier one.
fn uses(topology: &Topology, fstab: &[u8], swaps: &[u8]) -> HashMap<String, &'static str> {
    let holding = |path: &Path| {
        let mount = topology.mounts.holding(path)?;
        let upper = mount
            .upper_dir()
            .and_then(|dir| topology.mounts.holding(&dir));
        topology.bdi_of_mount(upper.unwrap_or(mount))
    };
    let is_mounted = |point: &PathBuf| topology.mounts.0.iter().any(|it| it.point == *point);
    let at_boot = boot_mount_points(fstab)
        .filter(is_mounted)
        .filter_map(|point| holding(&point));
    let areas = rows(swaps).skip(1).filter_map(|row| {
        let path = unescape(row.first()?);
        match topology.block_at(&path) {
            Some(block) => Some(block.bdi.clone()),
            None => holding(&path),
        }
    });
    (at_boot.map(|bdi| (bdi, "fstab")))
        .chain(areas.map(|bdi| (bdi, "swap")))
        .chain(holding(Path::new("/")).map(|bdi| (bdi, "root")))
        .collect()
}

/// The fields of each line.
fn rows(table: &[u8]) -> impl Iterator<Item = Vec<&[u8]>> {
    table.split(|&byte| byte == b'\n').map(|line| {
        let fields = line.split(u8::is_ascii_whitespace);
        fields.filter(|field| !field.is_empty()).collect()
    })
}

/// Of `auto` and `noauto`, the last counts. An automount waits for its first use.
fn boot_mount_points(fstab: &[u8]) -> impl Iterator<Item = PathBuf> + '_ {
    rows(fstab).filter_map(|row| {
        let options = || {
            row.get(3)
                .into_iter()
                .flat_map(|it| it.split(|&byte| byte == b','))
        };
        let choice = options().rfind(|option| matches!(*option, b"auto" | b"noauto"));
        let is_later =
            choice == Some(b"noauto") || options().any(|it| it == b"x-systemd.automount");
        let is_comment = row.first()?.starts_with(b"#");
        row.get(1)
            .filter(|_| !is_comment && !is_later)
            .map(|point| unescape(point))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fstab_is_read_as_mount_reads_it() {
        let fstab = b"# /dev/sdz1 /old ext4 defaults 0 0\r\n\r\n\
            UUID=1\t/srv/my\\040data/  ext4  nofail 0 2\r\n\
            \x20 #/dev/sdy1 /older ext4\n\
            /dev/sdb1 /media/usb0 auto rw,user,noauto\r\n\
            /dev/sdc1 /late ext4 x-systemd.automount 0 0\n\
            /dev/sdd1 /both ext4 noauto,auto 0 0\n\
            /dev/sde1\n\
            /dev/sdf1 /short ext4";
        let points: Vec<_> = boot_mount_points(fstab).collect();
        assert_eq!(
            points,
            ["/srv/my data", "/both", "/short"].map(PathBuf::from)
        );
    }
}
