// SPDX-License-Identifier: GPL-2.0
//! Finds the names behind the numbers in events, while the devices and cgroups still exist.

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, Write};
use std::mem;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::event::Event;
use crate::parse::{CGROUP_NAME, DEVICE_NAME};

/// Further devices, and further cgroups, keep their numbers.
pub const MOST_NAMES: usize = 4096;

/// The inode of the root cgroup, which also stands for writeback that belongs to no cgroup.
pub const ROOT_CGROUP: u64 = 1;

#[derive(Default)]
pub struct Names {
    devices: BTreeSet<String>,
    cgroups: BTreeSet<u64>,
    new_devices: Vec<String>,
    new_cgroups: BTreeSet<u64>,
}

impl Names {
    pub fn notice(&mut self, event: &Event) {
        self.notice_device(event.bdi);
        if let Some(inode) = event.cgroup.filter(|inode| *inode != ROOT_CGROUP) {
            self.notice_cgroup(inode);
        }
    }

    pub fn notice_cgroup(&mut self, inode: u64) {
        if self.cgroups.len() < MOST_NAMES && self.cgroups.insert(inode) {
            self.new_cgroups.insert(inode);
        }
    }

    pub fn notice_device(&mut self, bdi: &str) {
        if self.devices.len() < MOST_NAMES && !self.devices.contains(bdi) {
            self.devices.insert(bdi.to_owned());
            self.new_devices.push(bdi.to_owned());
        }
    }

    /// Writes a line for each device and cgroup noticed since the last call, if it can be found.
    pub fn write_new(&mut self, root: &Path, output: &mut impl Write) -> io::Result<()> {
        for bdi in self.new_devices.drain(..) {
            if let Some(name) = block_device(root, &bdi).or_else(|| mount_point(root, &bdi)) {
                writeln!(output, "{DEVICE_NAME}{bdi} {}", one_line(&name))?;
            }
        }
        let wanted = mem::take(&mut self.new_cgroups);
        for (inode, path) in find_cgroups(&root.join("sys/fs/cgroup"), wanted) {
            writeln!(output, "{CGROUP_NAME}{inode} /{}", one_line(&path))?;
        }
        Ok(())
    }
}

fn block_device(root: &Path, bdi: &str) -> Option<PathBuf> {
    let target = fs::read_link(root.join("sys/dev/block").join(bdi)).ok()?;
    Some(target.file_name()?.into())
}

fn mount_point(root: &Path, bdi: &str) -> Option<PathBuf> {
    let table = fs::read(root.join("proc/self/mountinfo")).ok()?;
    String::from_utf8_lossy(&table).lines().find_map(|line| {
        let mut columns = line.split(' ');
        let (device, path) = (columns.nth(2)?, columns.nth(1)?);
        (device == bdi).then(|| path.replace("\\040", " ").into())
    })
}

/// The paths are relative to `top`.
fn find_cgroups(top: &Path, mut wanted: BTreeSet<u64>) -> Vec<(u64, PathBuf)> {
    let (mut found, mut unvisited) = (Vec::new(), vec![PathBuf::new()]);
    while let Some(parent) = unvisited.pop().filter(|_| !wanted.is_empty()) {
        for entry in fs::read_dir(top.join(&parent))
            .into_iter()
            .flatten()
            .flatten()
        {
            if !entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                continue;
            }
            let path = parent.join(entry.file_name());
            if let Some(inode) = entry.metadata().ok().and_then(|m| wanted.take(&m.ino())) {
                found.push((inode, path.clone()));
            }
            unvisited.push(path);
        }
    }
    found
}

fn one_line(path: &Path) -> String {
    path.to_string_lossy().replace(char::is_control, "\u{fffd}")
}
