// SPDX-License-Identifier: GPL-2.0
//! Disks and partitions, from `/sys/class/block`.

use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use super::{children, read_number, read_text, Host};

/// A disk or a partition.
#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    /// The kernel's name, such as `sdb1` or `dm-0`.
    pub name: String,
    /// The name under `/dev/mapper`.
    pub alias: Option<String>,
    /// `MAJOR:MINOR`.
    pub dev: String,
    /// The kernel's name of the whole disk.
    pub disk: String,
    /// The whole disk's bdi, which its partitions share.
    pub bdi: String,
    /// Its directory under `/sys/devices`.
    pub dir: PathBuf,
    /// It has no medium, or like a spare loop device nothing behind it.
    pub empty: bool,
}

impl Block {
    pub fn all(host: &Host) -> Vec<Self> {
        let class = host.path("/sys/class/block");
        children(&class)
            .iter()
            .filter_map(|name| Self::read(class.join(name)))
            .collect()
    }

    fn read(link: PathBuf) -> Option<Self> {
        let dir = fs::canonicalize(link).ok()?;
        let disk = if dir.join("partition").exists() {
            dir.parent()?
        } else {
            &dir
        };
        Some(Self {
            name: dir.file_name()?.to_str()?.to_owned(),
            alias: read_text(dir.join("dm/name")).ok(),
            dev: read_text(dir.join("dev")).ok()?,
            disk: disk.file_name()?.to_str()?.to_owned(),
            bdi: read_text(disk.join("dev")).ok()?,
            empty: read_number(dir.join("size")).is_ok_and(|sectors| sectors == 0),
            dir,
        })
    }

    pub fn is_disk(&self) -> bool {
        self.name == self.disk
    }

    /// The names of the devices that this one is built on, as dm-crypt or RAID is.
    pub fn lower(&self) -> Vec<String> {
        children(self.dir.join("slaves"))
    }

    /// The names of the devices that are built on this one.
    pub fn upper(&self) -> Vec<String> {
        children(self.dir.join("holders"))
    }

    /// The file behind a loop device.
    pub fn backing_file(&self) -> Option<PathBuf> {
        let mut name = fs::read(self.dir.join("loop/backing_file")).ok()?;
        name.pop();
        Some(OsString::from_vec(name).into())
    }

    /// Whether it is a disk that reports a write as done while the data is only in its own cache.
    pub fn has_write_cache(&self) -> bool {
        read_text(self.dir.join("queue/write_cache")).is_ok_and(|mode| mode == "write back")
    }

    /// Its file under `/dev`. In sysfs, a slash in a device's name is written as an exclamation mark.
    pub fn node(&self, host: &Host) -> PathBuf {
        host.path("/dev").join(self.name.replace('!', "/"))
    }

    /// The name that people know.
    pub fn title(&self) -> &str {
        self.alias.as_deref().unwrap_or(&self.name)
    }
}
