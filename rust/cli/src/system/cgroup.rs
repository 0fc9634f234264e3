// SPDX-License-Identifier: GPL-2.0
//! The cgroup v2 hierarchy.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::io::ErrorKind;
use std::os::unix::fs::{DirEntryExt, MetadataExt};
use std::path::{Component, Path, PathBuf};

use anyhow::{bail, ensure, Context, Result};

use super::mounts::Mounts;
use super::{read_text, Host};

/// A directory of the hierarchy.
#[derive(Clone)]
pub struct Cgroup {
    /// The directory's inode number, by which the kernel knows it.
    pub id: u64,
    /// Its path from the top of the hierarchy.
    pub name: PathBuf,
    pub dir: PathBuf,
}

impl Cgroup {
    /// For messages.
    pub fn title(&self) -> String {
        format!("cgroup {}", self.name.display())
    }

    /// The last part of its path.
    pub fn leaf(&self) -> String {
        let leaf = self.name.file_name().unwrap_or_default();
        leaf.to_string_lossy().into_owned()
    }

    /// The cgroups directly below it, sorted by name.
    pub fn children(&self) -> Vec<Self> {
        let entries = fs::read_dir(&self.dir).into_iter().flatten().flatten();
        let mut children: Vec<_> = entries
            .filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()))
            .map(|entry| Self {
                id: entry.ino(),
                name: self.name.join(entry.file_name()),
                dir: entry.path(),
            })
            .collect();
        children.sort_by(|a, b| a.name.cmp(&b.name));
        children
    }

    /// Its children, and in turn those of each that `enter` accepts. Upper levels come first.
    pub fn descendants(&self, enter: fn(&Self) -> bool) -> Vec<Self> {
        let mut all = self.children();
        let mut next = 0;
        while let Some(cgroup) = all.get(next) {
            if enter(cgroup) {
                all.extend(cgroup.children());
            }
            next += 1;
        }
        all
    }

    pub fn has_memory_controller(&self) -> bool {
        read_text(self.dir.join("cgroup.controllers"))
            .is_ok_and(|list| list.split(' ').any(|name| name == "memory"))
    }
}

/// The mounted hierarchy.
pub struct Hierarchy {
    point: PathBuf,
    /// The cgroup that is mounted, which in a container need not be the top.
    root: PathBuf,
    dir: PathBuf,
}

impl Hierarchy {
    pub fn find(host: &Host, mounts: &Mounts) -> Option<Self> {
        let all = mounts
            .0
            .iter()
            .filter(|m| m.fs_type == "cgroup2" && mounts.is_visible(m));
        let mount = all.min_by_key(|mount| mount.root.as_os_str().len())?;
        Some(Self {
            point: mount.point.clone(),
            root: mount.root.clone(),
            dir: host.path(&mount.point),
        })
    }

    pub fn require(host: &Host) -> Result<Self> {
        Self::find(host, &Mounts::read(host)?).context("cgroup v2 is not mounted")
    }

    /// The part of `path` below the mounted cgroup.
    pub fn below<'a>(&self, path: &'a Path) -> &'a Path {
        [self.point.as_path(), &self.root, Path::new("/")]
            .into_iter()
            .find_map(|top| path.strip_prefix(top).ok())
            .unwrap_or(path)
    }

    /// The cgroup at `path`, which starts at the mount point or at the top of the hierarchy.
    pub fn lookup(&self, path: &Path) -> Result<Option<Cgroup>> {
        let shown = path.display();
        ensure!(
            !path.components().any(|part| part == Component::ParentDir),
            "the cgroup path {shown} must not contain '..'"
        );
        let below = self.below(path);
        let dir = self.dir.join(below);
        match fs::metadata(&dir) {
            Ok(meta) if meta.is_dir() => Ok(Some(Cgroup {
                id: meta.ino(),
                name: self.root.join(below),
                dir,
            })),
            Ok(_) => bail!("{shown} is a file, not a cgroup"),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(error).with_context(|| format!("cannot examine the cgroup {shown}")),
        }
    }

    /// As [`Self::lookup`], for a cgroup that must exist.
    pub fn get(&self, path: &Path) -> Result<Cgroup> {
        self.lookup(path)?.with_context(|| {
            format!(
                "there is no cgroup {} under {}",
                path.display(),
                self.point.display()
            )
        })
    }

    /// The cgroup of this process.
    pub fn own(&self, host: &Host) -> Result<Cgroup> {
        let text = read_text(host.path("/proc/self/cgroup"))?;
        let path = text.lines().find_map(|line| line.strip_prefix("0::"));
        self.get(Path::new(path.context("this process is in no v2 cgroup")?))
    }

    /// The paths of the cgroups with these ids.
    pub fn names(&self, ids: &HashSet<u64>) -> HashMap<u64, PathBuf> {
        let mut found = HashMap::new();
        let mut pending = vec![PathBuf::new()];
        while let Some(below) = pending.pop().filter(|_| found.len() < ids.len()) {
            let entries = fs::read_dir(self.dir.join(&below))
                .into_iter()
                .flatten()
                .flatten();
            for entry in entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir())) {
                let path = below.join(entry.file_name());
                if let Some(meta) = entry
                    .metadata()
                    .ok()
                    .filter(|meta| ids.contains(&meta.ino()))
                {
                    found.insert(meta.ino(), self.root.join(&path));
                }
                pending.push(path);
            }
        }
        found
    }
}
