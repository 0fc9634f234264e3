// SPDX-License-Identifier: GPL-2.0
//! The mount table. It is searched by name, so a dead server's filesystem is never touched.

use std::collections::HashSet;
use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use procfs_core::process::MountInfo;

use super::Host;

pub const MOUNTINFO: &str = "/proc/self/mountinfo";

/// One line of `mountinfo`.
#[derive(Clone, Debug, PartialEq)]
pub struct Mount {
    pub id: u64,
    parent: u64,
    /// The superblock's device, as `MAJOR:MINOR`.
    pub dev: String,
    /// The directory of the filesystem that is mounted.
    pub root: PathBuf,
    pub point: PathBuf,
    pub fs_type: String,
    pub source: PathBuf,
    pub is_writable: bool,
    upper: Option<PathBuf>,
}

impl Mount {
    fn parse(line: &[u8]) -> Option<Self> {
        // A name can have any bytes, and the parser takes text, so they are escaped as a space is.
        let mut text = String::with_capacity(line.len());
        for &byte in line {
            match byte {
                0..0x80 => text.push(byte.into()),
                _ => text += &format!("\\{byte:o}"),
            }
        }
        let info = MountInfo::from_line(&text).ok()?;
        let path = |field: &str| unescape(field.as_bytes());
        let upper = info
            .super_options
            .get("upperdir")
            .and_then(Option::as_deref);
        Some(Self {
            id: info.mnt_id.try_into().ok()?,
            parent: info.pid.try_into().ok()?,
            dev: info.majmin,
            root: path(&info.root),
            point: path(info.mount_point.to_str()?),
            fs_type: path(&info.fs_type).to_string_lossy().into_owned(),
            source: path(info.mount_source.as_deref().unwrap_or("none")),
            is_writable: !info.super_options.contains_key("ro"),
            upper: upper.map(path),
        })
    }

    /// Whether it can hold changes outside of the page cache, as in a journal. fuseblk passes them to its disk's.
    pub fn has_journal(&self) -> bool {
        let kind = self.fs_type.split('.').next();
        self.is_writable && !matches!(kind, Some("vfat" | "msdos" | "exfat" | "fuseblk"))
    }

    /// The directory that takes an overlay's writes.
    pub fn upper_dir(&self) -> Option<PathBuf> {
        self.upper.clone().filter(|_| self.fs_type == "overlay")
    }
}

/// Undoes the `\040` escapes of the kernel and of fstab.
pub fn unescape(mut field: &[u8]) -> PathBuf {
    let mut bytes = Vec::with_capacity(field.len());
    loop {
        field = match field {
            [b'\\', a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7', rest @ ..] => {
                bytes.push(((a - b'0') << 6) | ((b - b'0') << 3) | (c - b'0'));
                rest
            }
            [byte, rest @ ..] => {
                bytes.push(*byte);
                rest
            }
            [] => return OsString::from_vec(bytes).into(),
        };
    }
}

/// The mounts of this mount namespace.
#[derive(PartialEq)]
pub struct Mounts(pub Vec<Mount>);

impl Mounts {
    pub fn read(host: &Host) -> Result<Self> {
        let path = host.path(MOUNTINFO);
        let bytes = fs::read(&path).with_context(|| format!("cannot read {}", path.display()))?;
        Ok(Self::parse(&bytes))
    }

    fn parse(bytes: &[u8]) -> Self {
        Self(
            bytes
                .split(|&byte| byte == b'\n')
                .filter_map(Mount::parse)
                .collect(),
        )
    }

    /// The mount that a path without symbolic links ends in. This descends the tree of mounts as a
    /// lookup does, because the longest matching mount point may be hidden by a later mount.
    pub fn holding(&self, path: &Path) -> Option<&Mount> {
        let on_path: Vec<_> = self
            .0
            .iter()
            .filter(|m| path.starts_with(&m.point))
            .collect();
        let ids: HashSet<_> = on_path.iter().map(|m| m.id).collect();
        let first = |below: &dyn Fn(&Mount) -> bool| {
            let candidates = on_path.iter().rev().copied().filter(|m| below(m));
            candidates.min_by_key(|m| m.point.as_os_str().len())
        };
        let top = first(&|m| m.parent == m.id || !ids.contains(&m.parent));
        std::iter::successors(top, |above| {
            first(&|m| m.parent == above.id && m.id != above.id)
        })
        .last()
    }

    /// Whether the mount's own mount point leads to it.
    pub fn is_visible(&self, mount: &Mount) -> bool {
        self.holding(&mount.point)
            .is_some_and(|found| found.id == mount.id)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TABLE: &[u8] = b"\
1 1 8:1 / / rw shared:1 master:2 - ext4 /dev/sda1 rw
2 1 8:2 / /mnt/deep rw - ext4 /dev/sda2 rw
3 1 8:3 / /mnt rw - ext4 /dev/sda3 rw
4 1 8:4 / /my\\040stick\xff rw - vfat /dev/sda4 rw
5 1 0:40 / /net rw - autofs systemd-1 rw
6 5 0:41 / /net rw - nfs4 server:/ rw
7 1 0:42 / /a\xc2\xa0b rw later:1 - tmpfs  rw
";

    fn device(path: &[u8]) -> String {
        let path = PathBuf::from(OsString::from_vec(path.to_vec()));
        Mounts::parse(TABLE).holding(&path).unwrap().dev.clone()
    }

    #[test]
    fn a_later_mount_hides_what_is_under_it() {
        assert_eq!(device(b"/mnt/deep/file"), "8:3");
        assert_eq!(device(b"/net"), "0:41");
    }

    #[test]
    fn names_are_compared_whole_and_unescaped() {
        assert_eq!(device(b"/mnt2"), "8:1");
        assert_eq!(device(b"/my stick\xff/file"), "8:4");
        assert_eq!(device("/a\u{a0}b".as_bytes()), "0:42");
    }
}
