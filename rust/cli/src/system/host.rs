// SPDX-License-Identifier: GPL-2.0
//! The one way to `/sys`, `/proc`, `/dev` and the system's programs.

use std::env;
use std::fs;
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{ensure, Context, Result};
use nix::unistd::{geteuid, sysconf, SysconfVar};

/// The machine, or with `WBPACE_ROOT` a directory that stands in for it.
#[derive(Clone)]
pub struct Host {
    root: PathBuf,
}

impl Host {
    pub fn from_environment() -> Self {
        let root = env::var_os("WBPACE_ROOT").filter(|root| !root.is_empty());
        Self {
            root: root.map_or_else(|| "/".into(), PathBuf::from),
        }
    }

    /// Where the system's `path` is found.
    pub fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        let path = path.as_ref();
        self.root.join(path.strip_prefix("/").unwrap_or(path))
    }

    /// Collects the throttling events of the running kernel, for which no tree can stand in.
    pub fn trace(&self) -> Result<wbpace_trace::Instance> {
        ensure!(
            self.root == Path::new("/"),
            "there is no tracing while WBPACE_ROOT is set"
        );
        wbpace_trace::Instance::create()
    }

    /// A system program. udev and cron run with a short `PATH`, so the usual places count too.
    pub fn program(&self, name: &str) -> Result<Command> {
        let path = env::var_os("PATH").unwrap_or_default();
        env::split_paths(&path)
            .filter(|dir| dir.is_absolute())
            .chain(["/usr/sbin", "/sbin", "/usr/bin", "/bin"].map(PathBuf::from))
            .map(|dir| self.path(dir).join(name))
            .find(|file| file.is_file())
            .map(Command::new)
            .with_context(|| format!("{name} is not installed"))
    }

    /// Refuses `action` to everyone but root and the owner of a stand-in tree.
    pub fn require_root(&self, action: &str) -> Result<()> {
        let user = geteuid();
        let owns_tree = fs::metadata(&self.root).is_ok_and(|root| root.uid() == user.as_raw());
        ensure!(
            user.is_root() || owns_tree,
            "only root can {action}; try sudo"
        );
        Ok(())
    }

    /// The running kernel's release, as `uname -r` prints it.
    pub fn release(&self) -> Result<String> {
        read_text(self.path("/proc/sys/kernel/osrelease"))
    }

    /// The machine's present dirty limit in bytes.
    pub fn dirty_limit(&self) -> Option<u64> {
        let vmstat = read_text(self.path("/proc/vmstat")).ok()?;
        let pages = vmstat
            .lines()
            .find_map(|line| line.strip_prefix("nr_dirty_threshold "))?;
        let page_size = sysconf(SysconfVar::PAGE_SIZE).ok()??;
        pages
            .parse::<u64>()
            .ok()?
            .checked_mul(page_size.try_into().ok()?)
    }
}

/// A file's text, without the final newline.
pub fn read_text(path: impl AsRef<Path>) -> Result<String> {
    let path = path.as_ref();
    let bytes = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    Ok(String::from_utf8_lossy(&bytes)
        .trim_end_matches('\n')
        .to_owned())
}

/// The text of a file that not every kernel or module has.
pub fn read_if_present(path: impl AsRef<Path>) -> Result<Option<String>> {
    match read_text(path) {
        Err(error) if error.downcast_ref().map(io::Error::kind) == Some(ErrorKind::NotFound) => {
            Ok(None)
        }
        result => result.map(Some),
    }
}

/// The number in a file that holds one value.
pub fn read_number(path: impl AsRef<Path>) -> Result<u64> {
    let path = path.as_ref();
    let text = read_text(path)?;
    text.parse()
        .with_context(|| format!("{} holds '{text}', not a number", path.display()))
}

/// sysfs does not reuse inode numbers, so they tell a device from an earlier one of the same name.
pub fn inode(path: &Path) -> Option<u64> {
    fs::metadata(path).ok().map(|meta| meta.ino())
}

/// The sorted names in a directory. Kernel directories come and go, so a missing one is empty.
pub fn children(dir: impl AsRef<Path>) -> Vec<String> {
    let entries = fs::read_dir(dir).into_iter().flatten().flatten();
    let mut names: Vec<_> = entries
        .filter_map(|entry| entry.file_name().into_string().ok())
        .collect();
    names.sort();
    names
}
